#!/usr/bin/env bash
# Process 1 of the local node, started in the state folder inside new namespaces. When it ends, all of the node ends.
set -euo pipefail
address=$1

hostname node

# Mounted again from inside our cgroup namespace, the hierarchies show only what lies beneath the caller's cgroup.
mount -t tmpfs cgroups /sys/fs/cgroup
while IFS=: read -r _ controllers _; do
  case $controllers in
    '') mount --mkdir -t cgroup2 cgroup2 /sys/fs/cgroup/unified ;;
    name=*) mount --mkdir -t cgroup -o "none,$controllers" cgroup "/sys/fs/cgroup/${controllers#name=}" ;;
    *) mount --mkdir -t cgroup -o "$controllers" cgroup "/sys/fs/cgroup/$controllers" ;;
  esac
done < cgroups

# The node's programs have these paths built in.
mount -t tmpfs run /run
for path in /var/lib/{cni,kubelet} /var/log/{containers,pods}; do
  mkdir -p "disk$path"
  mount --mkdir --bind "disk$path" "$path"
done
mount --make-rshared /

# The kubelet insists on kernel settings that have no namespace. It is shown files in their place.
for file in sysctl/*; do
  setting=${file#sysctl/}
  mount --bind "$file" "/proc/sys/${setting//.//}"
done

# The default route leads to a bridge with nothing on it: Service addresses need a route, and nothing can leave.
ip link set lo up
ip link add uplink up type bridge
ip address add "$address/24" dev uplink
ip route add default dev uplink
echo 1 > /proc/sys/net/ipv4/ip_forward

# Each program comes back when it ends, which lets a test restart one by killing it.
supervise() {
  local arguments
  mapfile -t arguments < "services/$1"
  while true; do
    "$1" "${arguments[@]}" &>> "logs/$1.log" &
    echo $! > "pids/$1"
    wait $! || sleep 0.5
  done
}

for service in etcd containerd kube-apiserver; do supervise $service & done
until kubectl get --raw /readyz &> /dev/null; do sleep 0.5; done
for service in kube-controller-manager kube-scheduler kube-proxy kubelet; do supervise $service & done
wait
