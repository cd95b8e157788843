# Shared by the deployment checks: a folder for their files, and processes that end when the script does.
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

fail() { echo "FAILED: $*" >&2; exit 1; }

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

free_ports() {
  python3 -c 'import socket, sys
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(int(sys.argv[1]))]
print(*(each.getsockname()[1] for each in held))' "$1"
}

# Puts helm, kubectl, kube-apiserver, etcd and docker-compose on the path, from conda-forge if they are not there.
kubernetes_tools() {
  local tools=${XDG_CACHE_HOME:-$HOME/.cache}/orleans-overlay/kubernetes
  PATH=$PATH:$tools/bin
  type helm kubectl kube-apiserver etcd docker-compose >/dev/null 2>&1 && return
  type micromamba >/dev/null 2>&1 || fail "install helm, kubectl, kube-apiserver, etcd and docker-compose, or micromamba to fetch them"
  micromamba create --quiet --yes --prefix "$tools" --channel conda-forge kubernetes-helm kubernetes-server kubernetes-client etcd docker-compose
}
