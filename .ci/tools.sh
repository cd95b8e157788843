# Shared by the checks and the servers that they start. Sourcing it has no effect of its own.
fail() { echo "FAILED: $*" >&2; exit 1; }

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
