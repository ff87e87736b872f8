# Debian's cross compiler for arm64, its libraries and qemu-user, unpacked into a folder.
# Nothing is installed: apt gets a state of its own, and only downloads. Needs no root.

# unpack_packages FOLDER ARCHITECTURE STATUS PACKAGE...: with those of their dependencies that the
# dpkg status file STATUS lacks.
unpack_packages() {
    local state=$1.apt package
    local options=(-qq -o "APT::Architecture=$2" -o "APT::Architectures=$2" -o "Dir::State=$state"
        -o "Dir::State::status=$3" -o "Dir::Cache=$state" -o Debug::NoLocking=true
        -o "APT::Sandbox::User=$(id -un)")
    mkdir -p "$1" "$state"/{lists,archives}/partial
    # The machine's own hooks would act on the machine's own cache.
    printf '#clear APT::Update;\n#clear DPkg;\n' >"$state/no-hooks.conf"
    options+=(-c "$state/no-hooks.conf")
    # One broken source fails the update, yet the rest may well be enough.
    apt-get "${options[@]}" update || true
    apt-get "${options[@]}" -y --download-only --no-install-recommends install "${@:4}" || return
    for package in "$state"/archives/*.deb; do
        [[ ! -e $package ]] || dpkg-deb --extract "$package" "$1" || return
    done
    rm -rf "$state"
}

# cross_prepare FOLDER PACKAGE...: sets SYSROOT, which has the PACKAGEs for arm64, and the
# environment in which aarch64-linux-gnu-gcc, pkg-config and qemu-aarch64 work with it.
cross_prepare() {
    local tools=$1/tools link
    SYSROOT=$1/sysroot
    unpack_packages "$tools" "$(dpkg --print-architecture)" /var/lib/dpkg/status gcc-aarch64-linux-gnu qemu-user
    unpack_packages "$SYSROOT" arm64 /dev/null libc6-dev "${@:2}"
    # An absolute link would lead out of the folder. Debian 13's packages count on the link /lib.
    while read -r link; do
        ln -sfn "$SYSROOT$(readlink "$link")" "$link"
    done < <(find "$SYSROOT" -type l -lname '/*')
    [[ -e $SYSROOT/lib ]] || ln -s usr/lib "$SYSROOT/lib"

    printf '#!/bin/sh\nPKG_CONFIG_SYSROOT_DIR="%s" PKG_CONFIG_LIBDIR="%s" exec pkg-config "$@"\n' \
        "$SYSROOT" "$SYSROOT/usr/lib/aarch64-linux-gnu/pkgconfig:$SYSROOT/usr/share/pkgconfig" >"$1/pkg-config"
    chmod +x "$1/pkg-config"
    PATH=$tools/usr/bin:$PATH
    LD_LIBRARY_PATH=$tools/usr/lib/$(gcc -print-multiarch)
    export LD_LIBRARY_PATH QEMU_LD_PREFIX=$SYSROOT
}
