#!/usr/bin/env bash
# Builds the Dockerfile, then runs scripts/image_checks.py inside the result, on a read-only root. With buildah it also
# builds the Home Assistant app, and puts that through its test if `source .ci/home-assistant.sh` has been run.
#
#   IMAGE_BUILDER   docker or buildah. Default: docker if an engine answers, else buildah.
#   BASE_IMAGE      Default: the Dockerfile's for docker; for buildah, one made here with debootstrap.
#   DEBIAN_MIRROR   For debootstrap. Default: the one that apt uses.
#
# buildah needs root, and is installed if it is missing. All else that is made here is removed at the end.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

readonly SUITE=bookworm # its Python is 3.11, which constraints.txt is for
readonly NAME=localhost/quietheat-image-test-$$

say() { printf '[%3d s] %s\n' "$SECONDS" "$*" >&2; }
fail() { echo "image-test: $*" >&2; exit 2; }

# Shows a command's output only if it fails.
quietly() { "$@" >"$work/output" 2>&1 || { tail -n 60 "$work/output" >&2; fail "failed: ${*:1:3} ..."; }; }

clean_up() {
    if [[ $builder == docker ]]; then
        docker image rm --force "$NAME" "$NAME-build" >/dev/null 2>&1 || true
    fi
    # Never into a mount that an interrupted debootstrap has left behind.
    if [[ $builder == buildah ]]; then rm -rf --one-file-system "$work"; else rm -rf "$work"; fi
}

install_buildah() {
    ((EUID == 0)) || fail "without a Docker engine this needs root, for debootstrap and buildah"
    command -v buildah >/dev/null && command -v debootstrap >/dev/null && return
    command -v apt-get >/dev/null || fail "install buildah and debootstrap, or start a Docker engine"
    say "Installing buildah and debootstrap"
    quietly apt-get update
    DEBIAN_FRONTEND=noninteractive quietly apt-get install --yes --no-install-recommends buildah debootstrap
}

make_base() {
    local mirror root container
    # shellcheck disable=SC2016 # apt expands it
    mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p || true)}
    say "Making a base image from Debian $SUITE"
    container=$("${buildah[@]}" from scratch)
    root=$("${buildah[@]}" mount "$container")
    quietly unshare --mount debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates \
        "$SUITE" "$root" ${mirror:+"$mirror"}
    # debootstrap copies this machine's name, resolver and mirror into it.
    rm -f "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/*_* "$root"/var/log/bootstrap.log
    truncate --size 0 "$root"/etc/{hostname,resolv.conf,apt/sources.list}
    quietly "${buildah[@]}" commit --format docker --rm "$container" "$NAME-base"
}

# The base, plus how this machine's pip reaches an index. Only the first stage is built on it.
make_build_image() {
    mkdir "$work/pip"
    { python3 -m pip config list 2>/dev/null || true; } | python3 scripts/pip_settings.py "$work/pip"
    printf 'FROM %s\nCOPY . /build-settings/\nENV PIP_CONFIG_FILE=/build-settings/pip.conf\n' "$1" >"$work/Dockerfile"
    quietly "${build[@]}" --file "$work/Dockerfile" --tag "$NAME-build" "$work/pip"
}

check_with_docker() {
    docker run --rm --interactive --read-only --tmpfs /tmp --cap-drop ALL --network none --no-healthcheck \
        --entrypoint python3 "$NAME" - "$(docker image inspect --format '{{json .Config}}' "$NAME")" \
        <scripts/image_checks.py
}

check_with_buildah() {
    local container root config
    container=$("${buildah[@]}" from --pull-never "$NAME")
    root=$("${buildah[@]}" mount "$container")
    config=$("${buildah[@]}" inspect --type image "$NAME" |
        python3 -c 'import json, sys; print(json.dumps(json.load(sys.stdin)["Docker"]["config"]))')
    say "The image holds $(du -sm "$root" | cut -f1) MB"
    # buildah has no --read-only, so the root is mounted that way for it. Its mount points are made beforehand,
    # and it gets a /run that only root can write. It makes the volume /data itself, as an engine would.
    mkdir -p "$root"/{dev,proc,sys,run}
    touch "$root"/etc/{hostname,hosts,resolv.conf}
    install -d -m 1777 "$work/tmp"
    # shellcheck disable=SC2016 # the inner shell expands them
    unshare --mount sh -c 'mount --bind -o ro "$0" "$0" && mount -t tmpfs -o mode=755 none "$0/run" && exec "$@"' \
        "$root" "${buildah[@]}" run --isolation chroot --volume "$work/tmp:/tmp" "$container" -- \
        python3 - "$config" <scripts/image_checks.py
}

check_the_app() {
    local container
    say "Building the Home Assistant app"
    quietly "${build[@]}" --build-arg "QUIETHEAT_IMAGE=$NAME" --tag "$NAME-app" deploy/home-assistant/quietheat
    [[ ${QUIETHEAT_TEST_HOME_ASSISTANT:-} ]] || { say "It is not run: there is no Home Assistant"; return; }
    container=$("${buildah[@]}" from --pull-never "$NAME-app")
    QUIETHEAT_TEST_APP_IMAGE="${buildah[*]} run --isolation chroot $container" \
        "${TEST_PYTHON:-.venv/bin/python}" -m pytest --quiet tests/running/test_app.py
}

builder=${IMAGE_BUILDER:-$(docker info >/dev/null 2>&1 && echo docker || echo buildah)}
[[ $builder == docker || $builder == buildah ]] || fail "IMAGE_BUILDER=$builder: expected docker or buildah"
work=$(mktemp -d "${TMPDIR:-/var/tmp}/quietheat-image-test.XXXXXX")
trap clean_up EXIT

if [[ $builder == docker ]]; then
    build=(docker build)
    base=${BASE_IMAGE:-$(sed -n 's/^ARG BASE_IMAGE=//p' Dockerfile)}
else
    install_buildah
    buildah=(buildah --storage-driver vfs --root "$work/storage" --runroot "$work/run")
    build=("${buildah[@]}" bud --isolation chroot --format docker) # the OCI format drops HEALTHCHECK
    base=${BASE_IMAGE:-$NAME-base}
    [[ ${BASE_IMAGE:-} ]] || make_base
fi

say "Building the Dockerfile with $builder"
make_build_image "$base"
quietly "${build[@]}" --build-arg "BASE_IMAGE=$base" --build-arg "BUILD_IMAGE=$NAME-build" --tag "$NAME" .
"check_with_$builder"
[[ $builder == docker ]] || check_the_app
say "The image works"
