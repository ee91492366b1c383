#!/bin/bash
# Runs a command beside a one-node SLURM cluster, which ends with it. As root, on Debian:
#
#   apt-get install slurmctld slurmd slurm-client munge iproute2
#   tests/workflows/with_slurm.sh sinfo
#
# The cluster has a network of its own, with only localhost in it. Its settings, key and state are
# in a temporary folder, so a SLURM that this machine already runs is neither used nor touched.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

if [[ ${1:-} != --inside ]]; then
    for program in munged slurmctld slurmd sbatch ip unshare; do
        command -v $program >/dev/null || { echo "$program is missing: see $0" >&2; exit 2; }
    done
    [[ $# -gt 0 && $EUID -eq 0 ]] || { echo "usage, as root: $0 COMMAND..." >&2; exit 2; }
    # When the first process of a PID namespace ends, so do the daemons and their jobs.
    folder=$(mktemp -d)
    trap 'rm -rf "$folder"' EXIT
    unshare --net --uts --pid --mount-proc --fork --kill-child "$0" --inside "$folder" "$@"
    exit
fi
folder=$2
shift 2
hostname localhost
ip link set lo up
# With 127.0.0.1 alone, getaddrinfo tells SLURM that there is no IPv4.
ip address add 127.0.0.2/8 dev lo

chmod 755 "$folder"
mungekey --create --keyfile="$folder/munge.key"
munged --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
    --pid-file="$folder/munge.pid" --log-file="$folder/munge.log" --seed-file="$folder/munge.seed"

export SLURM_CONF=$folder/slurm.conf FRPOT_TEST_SLURM=1
cat >"$SLURM_CONF" <<END
ClusterName=frpot
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=2
# The node claims what the ready-made workflows ask for, whatever the machine has.
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=32768
PartitionName=normal Nodes=localhost Default=YES
END
slurmctld
slurmd
for _ in $(seq 60); do
    if [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; then
        "$@"
        exit
    fi
    sleep 0.5
done
echo "SLURM did not start:" >&2
tail -n 20 "$folder"/*.log >&2
exit 1
