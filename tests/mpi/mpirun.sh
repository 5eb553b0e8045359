#!/bin/sh
# Usage: mpirun.sh RANKS PROGRAM [ARGUMENTS]. Runs it on this machine alone, and ends it if it hangs.
# MPIEXEC names the launcher, which is Open MPI's or MPICH's.
set -eu
ranks=$1
shift
: "${MPIEXEC:=mpirun}"

# Shared memory for messages, loopback for the launcher, and no remote shell. Containers do not let one process read
# another's memory, and CI runs as root with fewer cores than ranks.
if "$MPIEXEC" --version 2>&1 | grep -q HYDRA; then
    export UCX_TLS=self,posix,sysv FI_PROVIDER=shm
    options="-launcher fork -hosts 127.0.0.1 -localhost 127.0.0.1 -bind-to none"
else
    export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_osc=sm OMPI_MCA_btl_vader_single_copy_mechanism=none
    export OMPI_MCA_plm=isolated OMPI_MCA_ras=^slurm,gridengine
    export OMPI_MCA_oob_tcp_if_include=lo PMIX_MCA_ptl_tcp_if_include=lo
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
    options="--host localhost --oversubscribe --bind-to none"
fi

exec timeout --kill-after=10 "${MPI_TIMEOUT:-180}" "$MPIEXEC" $options -n "$ranks" "$@"
