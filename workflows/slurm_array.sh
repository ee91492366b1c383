#!/bin/bash
# A large catalogue as a SLURM job array. Run this on a login node, with frpot on PATH:
#
#   workflows/slurm_array.sh SHARDS study.yaml [--output DIR] [--set KEY=VALUE]...
#
# It submits three jobs, each of which waits for the one before: the fit, the shards, and the
# merge with the report. Choose a partition or account with SBATCH_PARTITION and SBATCH_ACCOUNT.
set -euo pipefail

if [[ $# -lt 2 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 SHARDS CONFIG [--output DIR] [--set KEY=VALUE]..." >&2
    exit 2
fi
shards=$1
shift
study=$(printf '%q ' "$@")

# submit NAME COMMANDS [SBATCH OPTION]... prints the number of the job.
submit() {
    printf '#!/bin/bash\nset -e\n%s\n' "$2" |
        sbatch --parsable --job-name="frpot-$1" --output="frpot-$1-%j.log" \
            --nodes=1 --ntasks=1 --cpus-per-task=4 --mem=8G --time=02:00:00 \
            --kill-on-invalid-dep=yes "${@:3}" |
        cut -d ';' -f 1
}

fit=$(submit fit "exec frpot run $study --until fit-dependence")
array=$(submit shard "exec frpot simulate $study --shard \$SLURM_ARRAY_TASK_ID/$shards" \
    --array="1-$shards" --dependency="afterok:$fit")
merge=$(submit merge "frpot merge $study; exec frpot run $study" --dependency="afterok:$array")
echo "Submitted the fit ($fit), $shards shards ($array), and the merge with the report ($merge)."
