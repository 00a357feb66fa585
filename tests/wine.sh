#!/usr/bin/env bash
# Runs tests with Windows' Python under Wine, which imitates Windows' file semantics but is not Windows.
# It needs wine and micromamba, and keeps about 2 GB in WINE_FOLDER. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
folder=$(realpath -m "${WINE_FOLDER:-.venv-wine}")
python=$folder/python

if [ ! -e "$python/python.exe" ]; then
    micromamba create -y -q -p "$python" --platform win-64 --override-channels -c conda-forge python=3.12
fi
if [ ! "$folder/ready" -nt requirements.txt ]; then
    # pip evaluates markers for this system, so the dependencies that only Windows has are named.
    "${PYTHON:-python3}" -m pip install --quiet --upgrade --no-compile --only-binary=:all: \
        --platform win_amd64 --python-version 3.12 --target "$python/Lib/site-packages" \
        -r requirements.txt $(grep -E '^(pytest|hypothesis|openpyxl)==' tests/requirements.txt) colorama tzdata
    touch "$folder/ready"
fi
# Python asks WMI about the platform, which Wine 8 cannot answer.
if [ -e "$python/DLLs/_wmi.pyd" ]; then
    mv "$python/DLLs/_wmi.pyd" "$folder/"
fi

export WINEPREFIX=$folder/prefix WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml=;ucrtbase=n,b"
export WINEPATH="Z:${python//\//\\};Z:${python//\//\\}\\Library\\bin"
if [ $# -eq 0 ]; then
    set -- tests/test_files.py tests/test_tutorial.py tests/trial/test_{folder,storage}.py \
        tests/cli/test_{failures,allocate,enrol,wave,verify,trial_management}.py
fi
# Under Wine, Python needs a pipe for its output and no terminal for its input.
wine "$python/python.exe" -m pytest -p no:cacheprovider "$@" </dev/null 2>&1 | cat
