#!/usr/bin/env bats
# Replays each fuzz target's seeds under the sanitizers. They include every input that found a fault.
# bats file_tags=long,nosanitizer

load ../lib/common

# replay TARGET EDGES: seeds that cover fewer edges than that aren't reaching the code.
replay() {
    local seeds=("$ROOT/tests/fuzz/seeds/$1"/*)
    FUZZ_OUTPUT=$BATS_TEST_TMPDIR run -0 "$ROOT/tests/fuzz/run" "$ROOT/build" 0 "$1"
    [[ $output =~ ^$1:\ ([0-9]+)\ runs,\ ([0-9]+)\ edges ]]
    ((BASH_REMATCH[1] >= ${#seeds[@]} && BASH_REMATCH[2] >= $2))
}

@test "the seeds of SCSI commands" { replay cdb 1000; }
@test "the seeds of iSCSI PDUs" { replay iscsi 1000; }
@test "the seeds of the local socket" { replay link 1000; }
@test "the seeds of cartridge files" { replay cartridge 300; }
@test "the seeds of settings and hex" { replay settings 300; }
@test "the seeds of from-mtx" { replay mtx 300; }
@test "the seeds of the library's answers" { replay cursor 25; }
@test "the seeds of from-mhvtl" { replay mhvtl 300; }
@test "the seeds of profiles" { replay profile 1000; }
@test "the seeds of a captured device's answers" { replay capture 1000; }
@test "the seeds of HTTP requests" { replay http 25; }
