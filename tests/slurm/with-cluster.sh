#!/usr/bin/env bash
# Run a command beside a two-node SLURM cluster that lives on loopback in a private network.
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

if [ -z "${POPSWEEP_TEST_CLUSTER:-}" ]; then
    for tool in slurmctld slurmd sbatch munged ip unshare; do
        command -v "$tool" >/dev/null || {
            echo "$tool is missing: apt-get install slurmctld slurmd slurm-client munge iproute2" >&2
            exit 1
        }
    done
    [ "$(id -u)" = 0 ] || { echo "The test cluster needs root." >&2; exit 1; }
    POPSWEEP_TEST_CLUSTER=$(mktemp -d) exec unshare --net bash "$0" "$@"
fi

home=$POPSWEEP_TEST_CLUSTER
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$home"' EXIT

ip link set lo up
ip address add 127.0.0.2/8 dev lo # getaddrinfo wants an address other than 127.0.0.1

chmod 755 "$home"
mkdir "$home/state" "$home/spool-n1" "$home/spool-n2"
head -c 128 /dev/urandom >"$home/munge.key"
chmod 600 "$home/munge.key"
munged --foreground --force --key-file="$home/munge.key" --socket="$home/munge.socket" \
    --pid-file="$home/munge.pid" --seed-file="$home/munge.seed" 2>"$home/munge.log" &
daemons+=($!)

export SLURM_CONF=$home/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=popsweep
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmctldPidFile=$home/slurmctld.pid
SlurmdSpoolDir=$home/spool-%n
SlurmdPidFile=$home/slurmd-%n.pid
SlurmdLogFile=$home/slurmd-%n.log
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SchedulerParameters=sched_interval=1,batch_sched_delay=0
KillWait=2
MaxArraySize=4
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
ReturnToService=2
NodeName=n1 NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 Port=17001 CPUs=1 RealMemory=4000
NodeName=n2 NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 Port=17002 CPUs=1 RealMemory=4000
PartitionName=main Nodes=n1,n2 Default=YES State=UP
PartitionName=other Nodes=n1,n2 State=UP
CONF

sleep 1
slurmctld -D 2>"$home/slurmctld.log" &
daemons+=($!)
for node in n1 n2; do
    slurmd -D -N "$node" 2>/dev/null &
    daemons+=($!)
done

for _ in $(seq 60); do
    if [ "$(sinfo --noheader --states=idle --format=%D 2>/dev/null)" = 2 ]; then
        "$@"
        exit
    fi
    sleep 1
done
echo "The cluster did not come up:" >&2
tail "$home"/*.log >&2
exit 1
