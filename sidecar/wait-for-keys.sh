#!/bin/sh
# usage: wait-for-keys.sh SECONDS
# The postStart hook and the startup probe. It is a shell script because a second Node would double the start-up time.
tries=$(($1 * 100))
until [ -e /qubessec/keys/.state/ready ]; do
  tries=$((tries - 1))
  if [ "$tries" -lt 0 ]; then
    echo "The keys were not ready after $1 seconds. See: kubectl logs POD -c qubessec-sidecar" >&2
    exit 1
  fi
  sleep 0.01
done
