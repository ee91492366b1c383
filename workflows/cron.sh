#!/bin/sh
# Brings a study up to date from cron; see crontab beside this file.
#
#   cron.sh LOG study.yaml [--strict] [--output DIR] [--set KEY=VALUE]...
#
# Everything is appended to LOG. Only a failure is printed, so that cron mails only failures.
# Set FRPOT to the command's full path: cron's PATH is short.
set -u

if [ $# -lt 2 ]; then
    echo "usage: $0 LOG CONFIG [OPTION]..." >&2
    exit 2
fi
log=$1
shift
mkdir -p "$(dirname "$log")" || exit 1

echo "$(date -u +%Y-%m-%dT%H:%M:%SZ) frpot run $*" >>"$log"
nice "${FRPOT:-frpot}" run "$@" >>"$log" 2>&1
status=$?
echo "$(date -u +%Y-%m-%dT%H:%M:%SZ) exit status $status" >>"$log"

case $status in
0 | 75) exit 0 ;; # 75: the run before is still going
esac
echo "frpot run $* ended with status $status. The end of $log:" >&2
tail -n 20 "$log" >&2
exit "$status"
