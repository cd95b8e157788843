# Shared by the deployment checks: a folder for their files, and processes that end when the script does.
. .ci/tools.sh
work=$(mktemp -d)
started=()
export OVERLAY_EXIT_WITH=$$ DOTNET_ROOT=${DOTNET_ROOT:-$(dirname "$(readlink -f "$(command -v dotnet)")")}
overlay=${OVERLAY:-$PWD/src/Client/bin/Debug/net10.0/overlay}

clean_up() {
  local status=$?
  for pid in "${started[@]}"; do kill -KILL "$pid" && wait "$pid"; done 2>/dev/null || true
  [ $status -eq 0 ] || tail -n 15 "$work"/*.log 2>/dev/null | cut -c 1-300 >&2 || true
  rm -rf "$work"
}
trap clean_up EXIT

# background NAME COMMAND…: its output goes to NAME.log.
background() {
  "${@:2}" >>"$work/$1.log" 2>&1 &
  started+=($!)
}

# wait_until WHAT COMMAND…
wait_until() {
  local deadline=$((SECONDS + 120))
  until "${@:2}" >/dev/null 2>&1; do
    [ $SECONDS -lt $deadline ] || fail "waited in vain until $1"
    sleep 0.3
  done
}
