#!/bin/sh
# Usage: mpirun.sh RANKS PROGRAM [ARGUMENTS]. Runs it under Open MPI on this machine alone, and ends it if it hangs.
set -eu
ranks=$1
shift

# Shared memory for messages, loopback for the launcher, and no remote shell.
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_osc=sm OMPI_MCA_plm=isolated OMPI_MCA_ras=^slurm,gridengine
export OMPI_MCA_oob_tcp_if_include=lo PMIX_MCA_ptl_tcp_if_include=lo
# Containers do not let one process read another's memory.
export OMPI_MCA_btl_vader_single_copy_mechanism=none
# CI runs as root, with fewer cores than ranks.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1

exec timeout --kill-after=10 "${MPI_TIMEOUT:-180}" \
    mpirun --host localhost --oversubscribe --bind-to none -n "$ranks" "$@"
