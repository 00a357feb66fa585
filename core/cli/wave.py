"""evenarms wave"""

import argparse
import sys
from pathlib import Path

from . import design_flags
from .console import print_notices, progress_printer, stop_on_interrupt
from .outputs import add_output_flags, check_output_flags, write_trial
from .reading import add_reading_flags, load_table

HELP = "allocate a new wave of patients, without changing earlier assignments"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="RUN.json", help="the saved run; it is updated unless --record names another")
    parser.add_argument("file", metavar="FILE", help="the new patients, with or without the earlier ones")
    add_output_flags(parser)
    design_flags.add_solver_flags(parser)
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> int:
    from ..files import locked
    from ..solver.control import Control
    from ..trial.conflicts import Conflicts
    from ..trial.record import Record, check_may_replace
    from ..trial.wave import Wave, wave_settings
    from ..wording import count

    settings = design_flags.settings_from(args)
    target = args.record or args.saved
    in_place = Path(target).resolve() == Path(args.saved).resolve()
    args.record = target
    check_output_flags(args)
    table = load_table(args)
    with locked(args.saved), stop_on_interrupt() as should_stop:
        earlier = Record.open(args.saved)
        print_notices(Conflicts.of(earlier, args.saved).notices)
        show_progress = progress_printer()
        control = Control(settings.time_limit, should_stop, on_preparing=show_progress)
        check_may_replace(target, earlier)
        wave = Wave.of(earlier, table, control)
        print_notices(wave.notices)  # while Ctrl-C twice can still cancel the wave
        record = wave.allocate(wave_settings(earlier, settings), show_progress, control)
        write_trial(args, record, holds_lock=in_place, said=wave.notices)
    print(f"Added {count(wave.patients, 'patient')} and saved {target}.", file=sys.stderr if args.json else sys.stdout)
    return 0
