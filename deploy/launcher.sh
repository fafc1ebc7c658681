#!/usr/bin/env bash
# Installed as /usr/local/bin/echodock. Under sudo, the commands that work on a door run as the
# service does: as its user and with its secrets, so that it can read what they write.
set -euo pipefail
root=$(dirname "$(readlink -f "$0")")/../../..
program=$root/opt/echodock/current/bin/echodock

for word; do
    [[ $word == -* ]] || break
done
# These run as the caller, who chooses where their files go, but they need the secrets too.
[[ ! ${word-} =~ ^(backup|history|restore)$ ]] || export CREDENTIALS_DIRECTORY=$root/etc/echodock
# A door's file names its broker and account, and the password is among the secrets.
if [[ ${word-} == watch && " $*" == *" --config"* ]] && ((EUID == 0)); then
    export CREDENTIALS_DIRECTORY=$root/etc/echodock
fi
[[ ${word-} =~ ^(aim|calibrate|doctor|pins-off|run)$ ]] || exec "$program" "$@"

# lgpio needs a writable directory, and must not share the daemon's.
LG_WD=$(mktemp -d)
trap 'rm -rf "$LG_WD"' EXIT
export LG_WD CREDENTIALS_DIRECTORY=$root/etc/echodock
as_service=()
if ((EUID == 0)); then
    ids=$(awk -F: '$1 == "echodock" {print $3 ":" $4}' "$root/etc/passwd")
    groups=$(awk -F: '$4 ~ /(^|,)echodock(,|$)/ {printf ",%s", $3}' "$root/etc/group")
    chown "$ids" "$LG_WD"
    as_service=(setpriv --reuid "${ids%:*}" --regid "${ids#*:}" --groups "${ids#*:}$groups")
fi
"${as_service[@]}" "$program" "$@"
