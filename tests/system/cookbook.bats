#!/usr/bin/env bats
# The examples of docs/cookbook.md, run as they are written.

load ../lib/common

BOOK=$ROOT/docs/cookbook.md

setup() {
    need mtx sg_raw sdparm jq
    unset VSMC_DIR
    cd "$BATS_TEST_TMPDIR" || return
}

@test "every recipe works" {
    awk '/^```/ { file = $0 == "```sh" ? "recipe-at-line-" NR : ""; next } file { print >file }' "$BOOK"
    recipes=(recipe-*)
    [ "${#recipes[@]}" = "$(grep -c '^```sh' "$BOOK")" ]
    for recipe in "${recipes[@]}"; do
        echo "== $recipe"
        mkdir "$recipe.d"
        (cd "$recipe.d" && bash -e "../$recipe" </dev/null)
    done
}

# Its before_script installs packages and builds, as scripts/test has done already.
@test "the CI job's script works, and leaves its artifacts" {
    ln -s "$ROOT" vsmc
    sed -n '/^  script:/,/^  artifacts:/s/^    - //p' "$BOOK" >job
    PROFILE=tl4000 bash -e job
    grep 'READ ELEMENT STATUS' trace.txt
    grep 'failures="0"' regress.xml
}
