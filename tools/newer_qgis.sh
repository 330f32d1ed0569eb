#!/bin/sh
# `make test-newer`: runs the plugin's tests on Debian 13's QGIS, in a chroot. It needs root and 4 GB.
# Arguments go to pytest.
set -eu
here=$(cd "$(dirname "$0")/.." && pwd)
root=$here/build/trixie

if [ ! -e "$root/ready" ]; then
    command -v debootstrap >/dev/null || apt-get install -y debootstrap
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -n 1)
    [ -e "$root/usr/bin/apt-get" ] || debootstrap --variant=minbase --include=ca-certificates trixie "$root" $mirror
    cp /etc/resolv.conf /etc/hosts "$root/etc/"
    DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -y --no-install-recommends \
        qgis qgis-providers python3-qgis python3-venv python3-pip gdal-bin fonts-dejavu-core xvfb xauth git procps
    python3 -m pip download --quiet --dest "$root/wheels" --python-version 3.13 --only-binary=:all: \
        -r "$here/resources/engine.txt" -r "$here/resources/cluster.txt" -r "$here/tools/requirements-dev.txt" \
        "pytest-qgis>=2.1,<3" "setuptools>=77"
    touch "$root/ready"
fi

rm -rf "$root/allocus"
mkdir -p "$root/allocus"
git -C "$here" ls-files -z --cached --others --exclude-standard | tar -C "$here" --null -T - -cf - | tar -C "$root/allocus" -xf -
data=${ALLOCUS_DATA:-$here/../shared/data}
[ ! -d "$data" ] || [ -d "$root/data" ] || cp -rL "$data" "$root/data"
if [ ! -e "$root/proc/self" ] && mount -t proc proc "$root/proc"; then
    trap 'umount "$root/proc"' EXIT
fi

chroot "$root" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/bin:/bin PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels \
    QT_QPA_PLATFORM=offscreen ALLOCUS_DATA=/data ALLOCUS_PYTHON=/engine/bin/python NUMBA_CACHE_DIR=/kernels sh -ec '
    cd /allocus
    git init --quiet && git add . && git -c user.name=test -c user.email=test@example.org commit --quiet -m copy
    [ -e /engine/ready ] || { python3 -m venv /engine && /engine/bin/pip install --quiet -e ".[cluster,dev]" && touch /engine/ready; }
    [ -e /qgis/ready ] || { python3 -m venv --system-site-packages /qgis &&
        /qgis/bin/pip install --quiet pytest pytest-qgis && /qgis/bin/pip install --quiet --no-deps -e . && touch /qgis/ready; }
    /qgis/bin/pytest "$@"' sh "${@:-tests/plugin}"
