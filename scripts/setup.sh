# Sourced by the other scripts: stops at the first error, and installs what is missing.
# shellcheck shell=bash
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cutwave=${CARGO_TARGET_DIR:-$root/target}/release/cutwave

# install DEBIAN_PACKAGES HOMEBREW_PACKAGES
install() {
    echo "Installing $1" >&2
    if command -v apt-get >/dev/null; then
        local as_root=()
        [ "$(id -u)" = 0 ] || as_root=(sudo)
        "${as_root[@]}" apt-get update -qq >&2
        # shellcheck disable=SC2086
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $1 >&2
    elif command -v brew >/dev/null; then
        # shellcheck disable=SC2086
        brew install $2 >&2
    else
        echo "error: neither apt-get nor brew is here; install $1 and try again" >&2
        exit 1
    fi
}

# need COMMAND DEBIAN_PACKAGES HOMEBREW_PACKAGES
need() {
    command -v "$1" >/dev/null || install "$2" "$3"
}

# need_libraries DEBIAN_PACKAGE... for those that bring no command. Other systems are left as they are.
need_libraries() {
    command -v dpkg-query >/dev/null || return 0
    for package; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || { install "$*" ""; break; }
    done
}

# python_environment FOLDER REQUIREMENTS: puts it first on the path, made anew if the requirements have changed.
python_environment() {
    # Gmsh's wheel links to these even without a window.
    need_libraries libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1
    if ! cmp -s "$2" "$1/requirements.txt"; then
        python3 -c 'import ensurepip' 2>/dev/null || install "python3 python3-venv" python
        python3 -m venv --clear "$1"
        "$1/bin/pip" install --quiet --disable-pip-version-check --requirement "$2" >&2
        cp "$2" "$1/requirements.txt"
    fi
    export PATH="$1/bin:$PATH"
}

# release SUBCOMMAND [ARGUMENT]...: cargo on this crate, optimised. HDF5 is built from source, with CMake.
release() {
    need cmake cmake cmake
    need make make make
    cargo "$1" --release --locked --manifest-path "$root/Cargo.toml" "${@:2}"
}

# open_mpi: installs it, and sets it up for ranks on this machine, which may be a container with a root user and few cores.
open_mpi() {
    need mpirun openmpi-bin "open-mpi llvm"
    need_libraries libopenmpi-dev libclang-dev
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    export OMPI_MCA_btl=${OMPI_MCA_btl:-self,vader} OMPI_MCA_pml=${OMPI_MCA_pml:-ob1}
    export OMPI_MCA_btl_vader_single_copy_mechanism=${OMPI_MCA_btl_vader_single_copy_mechanism:-none}
}
