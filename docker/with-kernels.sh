#!/bin/sh
# Run a command with the image's compiled kernels, and a folder that it can write in.
set -eu

# A kernel fits only the processor that it was compiled for, so name one that most machines match.
processor=x86-64-v3
for feature in avx2 bmi2 fma movbe; do
    grep -qw "$feature" /proc/cpuinfo || processor=generic
done
export NUMBA_CPU_NAME="${NUMBA_CPU_NAME:-$processor}" NUMBA_CPU_FEATURES="${NUMBA_CPU_FEATURES:-}"

for cache in "${RAMSEY_ORACLE_CACHE_DIR:-}" /var/cache/ramsey-oracle /tmp /dev/shm; do
    [ -w "$cache" ] && break
done
export RAMSEY_ORACLE_CACHE_DIR="${RAMSEY_ORACLE_CACHE_DIR:-$cache}"
[ -w /tmp ] || export TMPDIR="${TMPDIR:-$cache}"

# The cache must be writable, since another processor or a rare mix of widths adds kernels to it.
if [ -z "${NUMBA_CACHE_DIR:-}" ] && [ -w "$cache" ]; then
    NUMBA_CACHE_DIR="$cache/kernels-$(id -u)-$(cat /opt/kernels/stamp)"
    export NUMBA_CACHE_DIR
    if [ ! -d "$NUMBA_CACHE_DIR" ]; then
        draft=$(mktemp -d "$cache/draft-XXXXXX")
        cp -R /opt/kernels/. "$draft"
        # Another container on the same volume may have been quicker.
        mv -T "$draft" "$NUMBA_CACHE_DIR" 2>/dev/null || rm -rf "$draft"
    fi
fi
exec "$@"
