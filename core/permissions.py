"""Gives a new file the access rights of the one that it will replace, and never wider ones."""

import ctypes
import errno
import os
import stat
import struct
import sys
from contextlib import suppress
from pathlib import Path

# Linux's access list: a version, then a tag, rights and an id for each entry (include/uapi/linux/posix_acl_xattr.h).
_POSIX_LIST = "system.posix_acl_access"
_ENTRY = struct.Struct("<HHI")
_OWNER = 1
_USER = 2
_OWNING_GROUP = 4
_GROUP = 8
_OTHERS = 32
_NO_ID = 2**32 - 1
_COPYFILE_ACL = 1
_DACL_SECURITY_INFORMATION = 4


def copy_access(source: Path, target: Path, descriptor: int) -> None:
    """`descriptor` is the open `target`, which is still empty and private. Some file systems have no rights to copy."""
    if sys.platform == "win32":
        _copy_windows_list(source, target)
        return
    old = source.stat()
    for owner in (-1, old.st_uid):  # only an administrator may keep another's ownership
        with suppress(OSError):
            os.fchown(descriptor, owner, old.st_gid)
    new = os.fstat(descriptor)
    mode = stat.S_IMODE(old.st_mode)
    if new.st_gid != old.st_gid:  # this group had only the rights of everyone else
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    if sys.platform == "linux":
        mode = _copy_linux_list(source, descriptor, old, mode)
    with suppress(OSError):
        os.fchmod(descriptor, mode)
    if sys.platform == "darwin":
        with suppress(OSError), open(source, "rb") as file:
            ctypes.CDLL(None).fcopyfile(file.fileno(), descriptor, None, _COPYFILE_ACL)
    if sys.platform == "linux":
        for name in ("system.nfs4_acl", "security.selinux"):
            with suppress(OSError):
                os.setxattr(descriptor, name, os.getxattr(source, name))


if sys.platform == "linux":

    def _copy_linux_list(source: Path, descriptor: int, old: os.stat_result, mode: int) -> int:
        """Returns the mode to set. With an access list, its group bits are the list's mask, not the group's rights."""
        with suppress(OSError):
            os.removexattr(descriptor, _POSIX_LIST)  # inherited from the folder
        try:
            entries = os.getxattr(source, _POSIX_LIST)
            os.setxattr(descriptor, _POSIX_LIST, _for_new_owner(entries, old, os.fstat(descriptor)))
        except OSError as error:
            return mode if error.errno in (errno.ENODATA, errno.ENOTSUP) else mode & ~stat.S_IRWXG
        return stat.S_IMODE(os.fstat(descriptor).st_mode)


def _for_new_owner(entries: bytes, old: os.stat_result, new: os.stat_result) -> bytes:
    """When a colleague saves the file, its former owner and group keep their rights as named entries."""
    rights = {(tag, who): granted for tag, granted, who in _ENTRY.iter_unpack(entries[4:])}
    if new.st_uid != old.st_uid:
        rights[_USER, old.st_uid] = rights[_OWNER, _NO_ID]
    if new.st_gid != old.st_gid:
        rights[_GROUP, old.st_gid] = rights.get((_GROUP, old.st_gid), 0) | rights[_OWNING_GROUP, _NO_ID]
        rights[_OWNING_GROUP, _NO_ID] &= rights[_OTHERS, _NO_ID]
    return entries[:4] + b"".join(_ENTRY.pack(tag, granted, who) for (tag, who), granted in sorted(rights.items()))


if sys.platform == "win32":

    def _copy_windows_list(source: Path, target: Path) -> None:
        api = ctypes.WinDLL("advapi32")
        size = ctypes.c_ulong()
        api.GetFileSecurityW(str(source), _DACL_SECURITY_INFORMATION, None, 0, ctypes.byref(size))
        security = ctypes.create_string_buffer(size.value)
        if api.GetFileSecurityW(str(source), _DACL_SECURITY_INFORMATION, security, size, ctypes.byref(size)):
            api.SetFileSecurityW(str(target), _DACL_SECURITY_INFORMATION, security)
