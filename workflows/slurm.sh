#!/bin/bash
# The whole analysis as one SLURM job, from an environment in which frpot is on PATH:
#
#   sbatch workflows/slurm.sh study.yaml [--output DIR] [--set KEY=VALUE]...
#
# After a time limit or a lost node, submit it again: finished work is kept.
#
#SBATCH --job-name=frpot
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=frpot-%j.log

# With exec, SLURM's signals reach frpot itself.
exec frpot run "$@"
