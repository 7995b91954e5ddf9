#!/usr/bin/env bash
# Builds the image with no registry and no container runtime, and plays a scenario in it.
# It needs root, buildah and debootstrap.
set -euo pipefail
cd "$(dirname "$0")/../.."

base=localhost/openbell-base:bookworm
image=localhost/openbell:check
export BUILDAH_ISOLATION=chroot

for tool in buildah debootstrap; do
  command -v "$tool" >/dev/null || { echo "Install $tool: apt-get install $tool" >&2; exit 1; }
done
((EUID == 0)) || { echo "debootstrap needs root." >&2; exit 1; }

container=
trap '[[ -z $container ]] || buildah rm "$container" >/dev/null' EXIT

if ! buildah inspect --type image "$base" >/dev/null 2>&1; then
  container=$(buildah from scratch)
  root=$(buildah mount "$container")
  debootstrap --variant=minbase bookworm "$root"
  # The base trusts what this machine trusts, in case a proxy stands before the package index.
  mkdir -p "$root/usr/local/share/ca-certificates"
  cp -rL /usr/local/share/ca-certificates "$root/usr/local/share/" 2>/dev/null || true
  buildah config --env PATH=/usr/sbin:/usr/bin:/sbin:/bin \
    --env PIP_CERT=/etc/ssl/certs/ca-certificates.crt "$container"
  buildah commit --quiet --rm "$container" "$base"
  container=
fi

buildah build --layers --pull-never --build-arg "BASE=$base" -f deploy/Dockerfile -t "$image" .

container=$(buildah from --pull-never "$image")
inside() { buildah run "$container" -- "$@"; }
[[ $(inside id -u) == 10001 ]]
inside tini -s -- openbell --version | grep compiled
inside tini -s -- openbell play collar-filing-example
inside tini -s -- openbell play collar-filing-example --live | tail -n 1
echo "$image is built, runs as user 10001 and plays a scenario."
