#!/usr/bin/env bats
# `make install` and the Debian package, each from a copy of the sources alone.

load ../lib/common
load ../lib/sources

build_package() {
    (cd "$1" && env -u MAKEFLAGS dpkg-buildpackage --build=binary --no-sign --jobs=auto) &>"$1.log" ||
        { cat "$1.log" >&2 && return 1; }
}

setup_file() {
    need git dpkg-buildpackage
    export WORK=$BATS_FILE_TMPDIR
    copy_sources "$WORK/source"
    build_package "$WORK/source"
}

@test "make install into any prefix gives a vsmc that works with the checkout deleted" {
    need mtx
    local clone=$BATS_TEST_TMPDIR/clone prefix="$BATS_TEST_TMPDIR/odd prefix"
    copy_sources "$clone"
    make -C "$clone" -j"$(nproc)" install PREFIX="$prefix" CFLAGS=-O0 >/dev/null
    make -C "$clone" install PREFIX=/usr DESTDIR="$BATS_TEST_TMPDIR/stage" >/dev/null
    rm -rf "$clone"
    cd /
    # shellcheck disable=SC2016 # the inner shell expands it
    run -0 "$prefix/bin/vsmc" run -- sh -c 'mtx load 1 && echo kept >$TAPE && mt rewind && cat $TAPE'
    [[ ${lines[-1]} == kept ]]
    [[ -s $prefix/lib/tcmu-runner/handler_vsmc.so && -s $prefix/share/man/man5/vsmc.conf.5 ]]
    ls "$BATS_TEST_TMPDIR"/stage/usr/lib/*/tcmu-runner/handler_vsmc.so
}

@test "the shared objects need only libc, and export none of their own functions" {
    run -0 nm --dynamic --defined-only --just-symbols "$ROOT/build/handler_vsmc.so"
    [[ $output == handler_init ]]
    cd "$BATS_TEST_TMPDIR"
    nm -D --defined-only -j "$ROOT/build/libvsmc-preload.so" | sort >ours
    nm -D --defined-only -j "$(gcc -print-file-name=libc.so.6)" | sed 's/@.*//' | sort -u >libc
    grep -x ioctl ours
    prints '' comm -23 ours libc
    run -0 objdump -p "$ROOT"/build/{handler_vsmc,libvsmc-preload}.so
    [[ $(awk '$1 == "NEEDED" { print $2 }' <<<"$output" | sort -u) == libc.so.6 ]]
}

@test "the package is lintian-clean" {
    need lintian
    lintian --fail-on error,warning "$WORK"/vsmc_*.changes
}

@test "the package's build runs each unit test, fails if one does, and runs none with nocheck" {
    local units=("$ROOT"/tests/unit/test_*.c) source=$BATS_TEST_TMPDIR/source
    (($(grep -c '^\[  PASSED  \]' "$WORK/source.log") >= ${#units[@]}))
    cp -a "$WORK/source" "$source"
    rm "$source"/tests/unit/test_*.c
    echo 'int main(void) { return 1; }' >"$source/tests/unit/test_failing.c"
    rm "$source/debian/debhelper-build-stamp"
    run -2 env -u MAKEFLAGS -C "$source" debian/rules build
    contains "check-plain] Error 1"
    DEB_BUILD_OPTIONS=nocheck env -u MAKEFLAGS -C "$source" debian/rules build
}

@test "the package's regression suite runs where it is unpacked" {
    need mtx sg_raw sdparm
    dpkg-deb --extract "$WORK"/vsmc_*.deb "$BATS_TEST_TMPDIR/root"
    cd "$BATS_TEST_TMPDIR/root"
    [[ -s usr/share/man/man1/vsmc-regress.1.gz ]]
    run -0 usr/bin/vsmc-regress --profile generic
    contains "# vsmc: $(realpath usr/bin/vsmc)"
    contains "- generic: mtx: load and unload"
}

@test "the package's service exports, restarts, upgrades and is purged, and the cartridges stay" {
    need qemu-system-x86_64
    run -0 "$ROOT/scripts/vm" --timeout 900 --systemd --bare "$BATS_TEST_DIRNAME/in-guest" "$WORK"/vsmc_*.deb
    contains "all steps passed"
}

# bats test_tags=upgrade
@test "the package upgrades from 0.1.0, with its cartridges, settings and exports" {
    need qemu-system-x86_64
    local old=$BATS_TEST_TMPDIR/source release=97c35ba
    git -C "$ROOT" cat-file -e $release || skip "this clone lacks commit $release, which is 0.1.0"
    mkdir "$old"
    git -C "$ROOT" archive $release | tar -xf - -C "$old"
    sed -i 's/ -Werror / /' "$old/Makefile" # a newer compiler has more warnings
    DEB_BUILD_OPTIONS=noopt build_package "$old"
    run -0 "$ROOT/scripts/vm" --timeout 900 --systemd --bare "$BATS_TEST_DIRNAME/upgrade-in-guest" \
        "$BATS_TEST_TMPDIR"/vsmc_0.1.0_*.deb "$WORK"/vsmc_*.deb
    contains "all steps passed"
}

@test "scripts/demo lists the library, and reads an archive back from a cartridge" {
    run -0 "$ROOT/scripts/demo"
    contains "Storage Element 1:Full :VolumeTag=VSM001L8"
    contains "The archive on the tape matches the files."
    contains "Unloading drive 0 into Storage Element 1...done"
}
