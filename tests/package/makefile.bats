#!/usr/bin/env bats
# What a packager expects of the Makefile, on a copy of the sources alone.
# shellcheck disable=SC2016 # the inner shells expand these

load ../lib/common
load ../lib/cross
load ../lib/sources

setup_file() {
    need git
    export SOURCE=$BATS_FILE_TMPDIR/source
    copy_sources "$SOURCE"
}

setup() {
    cd "$BATS_TEST_TMPDIR" || return
    unset VSMC_DIR MAKEFLAGS
    # The checkout's own build must not stand in for what was installed.
    PATH=/usr/bin:/bin:/usr/sbin:/sbin
}

make_copy() {
    make --no-print-directory -C "$SOURCE" -j"$(nproc)" CFLAGS=-O0 "$@"
}

# No folder is where the defaults would put it, or under another of them.
FOLDERS=(PREFIX=/unused BINDIR=/opt/tape/programs LIBDIR=/opt/lib64 DATADIR='/opt/my data' MANDIR=/manuals
    DOCDIR=/papers/vsmc-1 COMPLETIONDIR=/tab UNITDIR=/units HANDLERDIR=/handlers SYSCONFDIR=/settings)

@test "each folder's variable moves its files, and the unit follows" {
    make_copy install DESTDIR="$PWD/stage" "${FOLDERS[@]}"
    cd stage
    ls opt/tape/programs/vsmc{,-regress} opt/lib64/vsmc/libvsmc-preload.so "opt/my data/vsmc/regress/case.bash" \
        manuals/man1/vsmc{,-regress}.1 manuals/man5/vsmc.conf.5 papers/vsmc-1/{installing.md,examples/vsmc.conf} \
        tab/vsmc handlers/handler_vsmc.so
    [[ $(echo *) == "handlers manuals opt papers tab units" ]]
    grep -x 'ExecStart=/opt/tape/programs/vsmc serve -c /settings/vsmc/vsmc.conf' units/vsmc.service
    run -1 grep -E '/usr/bin|/etc/' units/vsmc.service
    run -1 grep -rlF "$BATS_TEST_TMPDIR" .
}

@test "vsmc and vsmc-regress find their files in other folders, after the tree has moved" {
    need mtx sg_raw sdparm
    make_copy
    make_copy install DESTDIR="$PWD/stage" "${FOLDERS[@]}"
    mv stage moved
    ln -s moved/opt/tape/programs/vsmc{,-regress} .
    run -0 ./vsmc run -- sh -c 'mtx load 1 && echo $LD_PRELOAD'
    [[ ${lines[-1]} == "$(realpath moved)/opt/lib64/vsmc/libvsmc-preload.so" ]]
    run -0 ./vsmc-regress --profile generic --only "mtx: load and unload"
    contains "# vsmc: $(realpath moved)/opt/tape/programs/vsmc"
    contains "ok 1 - generic: mtx: load and unload"
    rm moved/opt/lib64/vsmc/libvsmc-preload.so
    run -1 ./vsmc run -- true
    contains "or its ../../lib64/vsmc; run"
}

@test "vsmc-regress takes its clients from PATH, and its manual page has each option" {
    need mtx sg_raw sdparm
    local option count=0
    make_copy install PREFIX="$PWD/prefix"
    mkdir mine
    cp "$(type -P mtx)" mine
    cp "$(type -P mtx)" prefix/bin
    PATH=$PWD/mine:$PATH run -0 prefix/bin/vsmc-regress --profile generic --only "mtx: inquiry"
    contains "# mtx: $PWD/mine/mtx"
    run -0 prefix/bin/vsmc-regress --help
    contains "Usage: vsmc-regress ["
    while read -r option; do
        contains "$option" "$(tr -d "\\\\" <prefix/share/man/man1/vsmc-regress.1)"
        count=$((count + 1))
    done < <(grep -oP '^  \K--[a-z-]+' <<<"$output")
    ((count >= 5))
}

@test "uninstall removes what was installed, and nothing else" {
    make_copy install DESTDIR="$PWD/stage" "${FOLDERS[@]}"
    touch stage/opt/tape/programs/other stage/papers/vsmc-1/notes
    make_copy uninstall DESTDIR="$PWD/stage" "${FOLDERS[@]}"
    find stage ! -type d -o -name 'vsmc*' | sort >left
    printf '%s\n' stage/opt/tape/programs/other stage/papers/vsmc-1{,/notes} | diff - left
    make_copy uninstall DESTDIR="$PWD/stage" "${FOLDERS[@]}"
}

@test "an install under another prefix compiles nothing again" {
    make_copy
    run -0 make_copy install PREFIX="$PWD/prefix"
    [[ $output != *"CC obj"* && $output != *LINK* ]]
}

@test "V=1 shows the commands, with the caller's flags and PKG_CONFIG's" {
    printf '#!/bin/sh\npkg-config "$@" && case "$*" in *--cflags*) echo -DASKED ;; *--libs*) echo -L/asked ;; esac\n' >asked
    chmod +x asked
    make_copy
    touch "$SOURCE/src/cli/main.c"
    run -0 make_copy
    [[ $output == $'CC obj src/cli/main.c\nLINK build/vsmc' ]]
    touch "$SOURCE/src/cli/main.c"
    run -0 make_copy V=1 PKG_CONFIG="$PWD/asked" CPPFLAGS=-DMINE LDFLAGS=-Wl,-z,now LDLIBS=-lm
    grep -E -- '-DASKED .*-DMINE -O0 -c .* src/cli/main.c$' <<<"$output"
    grep -E -- '-Wl,-z,now -o build/vsmc .* -L/asked .*-lm$' <<<"$output"
    run -2 make_copy PKG_CONFIG=false
    contains "Libraries are missing"
}

@test "a cross compiler builds and installs a vsmc that runs on arm64" {
    need apt-get dpkg-deb readelf
    local libraries file
    mapfile -t libraries < <(grep -oP '^ \K[a-z0-9-]+-dev\b' "$SOURCE/debian/control")
    cross_prepare "$PWD/cross" "${libraries[@]}"
    make_copy install BUILD=arm64 CC="aarch64-linux-gnu-gcc --sysroot=$SYSROOT" PKG_CONFIG="$PWD/cross/pkg-config" \
        PREFIX=/usr LIBDIR=/usr/lib/aarch64-linux-gnu DESTDIR="$PWD/stage"
    for file in bin/vsmc lib/aarch64-linux-gnu/{vsmc/libvsmc-preload.so,tcmu-runner/handler_vsmc.so}; do
        readelf --file-header "stage/usr/$file" | grep 'Machine: *AArch64'
    done
    cp -r --no-preserve=mode "$ROOT/tests/fixtures/format-1" library
    run -0 qemu-aarch64 stage/usr/bin/vsmc cartridge list -d library
    contains DAT001L8
}
