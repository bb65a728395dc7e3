#!/bin/bash
# Usage: habits.sh FOLDER. Tries in FOLDER what everyday programs rely on. A local disk passes all of it.
# Prints "ok NAME" or "FAIL NAME: why" for each habit, and exits with 1 if any failed.
#
# A habit is a function below. It runs in an empty folder, stops at its first failing command, and may use
# $outside, an empty folder on another file system.

# shellcheck disable=SC2317 # The habits are called by name.

SECONDS_FOR_EACH=120

# same WHAT GOT WANTED
same() {
  [ "$2" = "$3" ] && return
  echo "$1 is \"$2\", not \"$3\"" >&2
  return 1
}

habit_nanosecond_times() {
  touch -d @1600000000.987654321 file
  same 'the time' "$(stat -c %.9Y file)" 1600000000.987654321
}

habit_old_and_future_times() {
  # Before 1970, and beyond what 32 bits hold even without a sign.
  for time in -200000000 4500000000; do
    touch -d "@$time" file
    same 'the time' "$(stat -c %Y file)" "$time"
  done
}

habit_hard_links() {
  echo text >first
  ln first second
  same 'the link count' "$(stat -c %h first)" 2
  same 'the inode' "$(stat -c %d:%i second)" "$(stat -c %d:%i first)"
}

habit_hard_link_sees_write() {
  printf one >first
  ln first second
  same 'the text before' "$(cat second)" one
  printf two >>first
  same 'the text after' "$(cat second)" onetwo
}

habit_extended_attributes() {
  : >file
  setfattr --name user.colour --value blue file
  same 'the attribute' "$(getfattr --only-values --name user.colour file)" blue
}

habit_rsync_keeps_all() {
  echo text >"$outside/file"
  setfattr --name user.colour --value blue "$outside/file"
  ln "$outside/file" "$outside/hard"
  ln -s file "$outside/soft"
  # A negative window compares nanoseconds too.
  local exactly=(--archive --hard-links --xattrs --modify-window=-1)
  rsync "${exactly[@]}" "$outside/" copy
  same 'what is left to copy' "$(rsync "${exactly[@]}" --dry-run --itemize-changes "$outside/" copy)" ''
}

habit_copy_out_keeps_links() {
  echo text >first
  ln first second
  cp --archive . "$outside/copy"
  same 'the link count of the copy' "$(stat -c %h "$outside/copy/second")" 2
}

habit_make_sees_a_quick_edit() {
  printf 'result: source\n\tcat source >result\n' >Makefile
  for edit in a b c d e; do
    # Longer than a tick of the kernel's clock, and far shorter than a second.
    sleep 0.05
    echo "$edit" >source
    make --silent
    same 'the result' "$(cat result)" "$edit"
  done
}

habit_git() {
  git init --quiet origin
  echo text >origin/file
  git -C origin add file
  git -C origin -c user.name=Test -c user.email=test@example.org commit --quiet --message First
  git -C origin gc --quiet
  git clone --quiet origin clone
  git -C clone fsck
  same 'the cloned file' "$(cat clone/file)" text
}

# Runs a command twice at once, with "left" and "right" as its last argument. Both must succeed.
from_two_sides() {
  "$@" left &
  local left=$!
  "$@" right
  wait "$left"
}

insert_rows() {
  for row in {1..20}; do sqlite3 -cmd '.timeout 30000' rows.db "INSERT INTO rows VALUES ('$1 $row')"; done
}

habit_sqlite_wal() {
  same 'the journal mode' "$(sqlite3 rows.db 'PRAGMA journal_mode = WAL; CREATE TABLE rows (name)')" wal
  from_two_sides insert_rows
  same 'the number of rows' "$(sqlite3 rows.db 'SELECT count(DISTINCT name) FROM rows')" 40
}

habit_flock() {
  local status=0
  flock lock flock --nonblock --conflict-exit-code 75 lock true || status=$?
  same 'the status of a second locker' "$status" 75
}

append_lines() {
  for line in {1..100}; do echo "$1 $line" >>lines; done
}

habit_append_from_two() {
  from_two_sides append_lines
  same 'the number of lines' "$(sort -u lines | wc -l)" 200
}

habit_fifo() {
  mkfifo pipe
  same 'the type' "$(stat -c %F pipe)" fifo
}

habit_socket() {
  python3 - <<'PYTHON'
from socket import AF_UNIX, socket
with socket(AF_UNIX) as server:
    server.bind("socket")
PYTHON
  same 'the type' "$(stat -c %F socket)" socket
}

habit_mmap() {
  truncate -s 8K file
  python3 - <<'PYTHON'
from mmap import mmap
with open("file", "r+b") as file, mmap(file.fileno(), 0) as memory:
    memory.write(b"mapped")
    memory.flush()
PYTHON
  same 'the text' "$(head -c 6 file)" mapped
}

habit_deleted_while_open() {
  mkdir folder
  echo text >folder/file
  exec 3<folder/file
  rm folder/file
  same 'the size' "$(stat -c %s - <&3)" 5
  same 'what the folder holds' "$(ls -A folder)" ''
  rmdir folder
  same 'the text' "$(cat <&3)" text
}

habit_exact_errors() {
  mkdir -p full/inner other/inner
  python3 - <<'PYTHON'
import errno, os, sys
for wanted, call, *arguments in [
    ("ENOTEMPTY", os.rmdir, "full"),
    ("ENOTEMPTY", os.rename, "other", "full"),
    ("ENAMETOOLONG", os.open, "x" * 300, os.O_CREAT | os.O_WRONLY),
]:
    try:
        call(*arguments)
        got = "no error"
    except OSError as error:
        got = errno.errorcode[error.errno]
    if got != wanted:
        sys.exit(f"{call.__name__} gives {got}, not {wanted}")
PYTHON
}

habit_rename_without_replacing() {
  echo text >old
  # mv would hide a refusal by falling back to a plain rename.
  python3 - <<'PYTHON'
import ctypes, os, sys
AT_FDCWD = -100
RENAME_NOREPLACE = 1
libc = ctypes.CDLL(None, use_errno=True)
if libc.renameat2(AT_FDCWD, b"old", AT_FDCWD, b"new", RENAME_NOREPLACE) != 0:
    sys.exit("renameat2: " + os.strerror(ctypes.get_errno()))
PYTHON
  same 'what the folder holds' "$(ls -A)" new
}

habit_holes() {
  echo text | dd of=file bs=1M seek=256 conv=fsync status=none
  python3 - <<'PYTHON'
import os, sys
if os.lseek(os.open("file", os.O_RDONLY), 0, os.SEEK_DATA) == 0:
    sys.exit("the hole is reported as data")
PYTHON
}

habit_du_of_a_sparse_file() {
  truncate -s 1G file
  same 'the space used, in whole MiB,' "$(($(du -k file | cut -f 1) / 1024))" 0
}

habit_punch_hole() {
  head -c 1M /dev/urandom >"$outside/file"
  cat "$outside/file" >file
  fallocate --punch-hole --length 512K file
  cmp --bytes 512K file /dev/zero
  cmp --ignore-initial 512K file "$outside/file"
}

habit_fallocate() {
  fallocate --length 1M file
  same 'the size' "$(stat -c %s file)" 1048576
}

habit_symlink_times() {
  touch -d @1300000000 target
  ln -s target link
  touch --no-dereference -d @1000000000 link
  same 'the time of the link' "$(stat -c %Y link)" 1000000000
  same 'the time of its target' "$(stat -c %Y target)" 1300000000
}

habit_dangling_symlink_owner() {
  ln -s missing link
  chown --no-dereference "$UID" link
}

habit_read_only_file_copy() {
  echo text >"$outside/file"
  chmod 444 "$outside/file"
  cp --preserve "$outside/file" copy
  same 'the copy' "$(stat -c %a copy) $(cat copy)" '444 text'
}

habit_run_a_program() {
  cp /bin/echo .
  same 'its output' "$(./echo text)" text
}

habit_inode_after_rename() {
  : >old
  local inode
  inode=$(stat -c %i old)
  mv old new
  same 'the inode' "$(stat -c %i new)" "$inode"
}

habit_birth_time() {
  : >file
  # stat prints 0 for a time that it is not told.
  (($(stat -c %W file) > 0)) && return
  echo 'the file has no birth time' >&2
  return 1
}

# The script calls itself for each habit, so that timeout can end it with all that it started.
if [ "${1-}" = --one ]; then
  set -euo pipefail
  outside=$4
  cd "$3"
  "$2"
  exit
fi

if [ $# != 1 ]; then
  echo 'Usage: habits.sh FOLDER' >&2
  exit 2
fi
tried=$(mktemp -d "$1/habits.XXXXXX") || exit 2
# Not in /tmp: a tmpfs has no extended attributes before Linux 6.6.
scratch=$(mktemp -d /var/tmp/habits.XXXXXX) || exit 2
trap 'rm -rf "$tried" "$scratch"' EXIT

result=0
for habit in $(compgen -A function habit_); do
  name=${habit#habit_}
  name=${name//_/-}
  mkdir "$tried/$name" "$scratch/$name"
  timeout "$SECONDS_FOR_EACH" bash "$0" --one "$habit" "$tried/$name" "$scratch/$name" >"$scratch/output" 2>&1
  status=$?
  if [ "$status" = 0 ]; then
    echo "ok $name"
    continue
  fi
  why=$(tail -n 1 "$scratch/output")
  [ "$status" != 124 ] || why="it took more than $SECONDS_FOR_EACH seconds"
  echo "FAIL $name: ${why:-status $status}"
  result=1
done
exit "$result"
