#!/usr/bin/env bats
# A tape's descriptor under `vsmc run` goes wherever a real one would.
# shellcheck disable=SC2016 # the inner shells expand these

load ../lib/common
load ../lib/loaded

setup() { loaded_start; }
teardown() { library_stop; }

@test "copies by dup, fork and exec write one file, which exit ends with one filemark" {
    on local preload_files copies
    tape_holds abcde
}

@test "dash and bash redirect their builtins and their children to a tape" {
    for shell in dash bash; do
        run -0 on local "$shell" -ec '{ printf a; /bin/echo -n b; printf c; } >$TAPE; echo back
            exec 7>$TAPE; printf d >&7; (printf e >&7)'
        [[ $output == back ]]
    done
    tape_holds abc de abc de
}

@test "tar writes and reads through gzip" {
    script 'tar -czf $TAPE -C "'"$ROOT"'" conf; mt rewind; tar -xzf $TAPE'
    diff -r "$ROOT/conf" conf
}

@test "stdio reads blocks larger than its usual buffer, and writes blocks of 4096 bytes" {
    seq 20000 >numbers
    run -0 script 'dd if=numbers of=$TAPE bs=10240 status=none
        mt rewind; cksum -a md5 --untagged <$TAPE; mt rewind; md5sum $TAPE'
    sum=$(md5sum <numbers)
    [[ $output == "$sum"$'\n'"${sum%-}/dev/vsmc/nst0" ]]
    run -0 script 'sed -n "w $TAPE" <(head -c 5000 /dev/zero)
        mt asf 1; dd if=$TAPE bs=1M count=1 status=none | wc -c'
    [[ $output == 4096 ]]
}

@test "fdopen works on an inherited descriptor" {
    script 'preload_files inherited-stream 7>$TAPE'
    tape_holds inherited
}

@test "threads that share a descriptor write whole blocks, and lose none" {
    on local preload_files threads
}

@test "a program may close and reuse every descriptor that it didn't open" {
    on local preload_files sweep
    tape_holds kept
}

@test "children of vfork leak nothing in their parent" {
    on local preload_files vforks
}

@test "poll and select find a tape ready" {
    on local timeout 60 preload_files readiness
}

@test "a killed writer's file is ended, and the drive is free at once" {
    run -137 script 'exec 7>/dev/vsmc/st0; printf cut >&7; kill -9 $$'
    run -0 on local mt status
    contains BOT
    tape_holds cut
}

@test "a writer that is killed in a hung command frees the drive" {
    vsmc fault add --op write --skip 1 --hang
    script 'echo $$ >pid; exec 7>$TAPE; printf first >&7; printf second >&7' 3>&- &
    hung() { vsmc fault list --json | jq -e '.. | objects | select(.hits? == 1)'; }
    eventually hung
    kill -9 "$(<pid)"
    wait $! || (($? == 137))
    tape_holds first
}

@test "a library that vsmc run started writes the last filemark before it stops" {
    library_stop
    script 'mt rewind; exec 7>$TAPE; printf last >&7'
    tape_holds last
}

@test "close fails if the library was restarted, as no filemark was written" {
    mkfifo input
    on local preload_files late-close <input >said 3>&- &
    writer=$!
    exec 8>input
    eventually grep -q written said
    library_stop
    library_start 8>&-
    exec 8>&-
    wait $writer
}

@test "success leaves errno alone" {
    on local preload_files keeps-errno
}

@test "other files behave as ever" {
    on local preload_files other-files
}

@test "wrong and raw calls fail with an errno" {
    on local preload_files misuse
}

@test "a static program fails, whether it opens the tape or inherits it" {
    need cc
    cc -static -o static -x c - <<<'
        #include <stdio.h>
        int main(int argc, char **argv) {
            FILE *tape = argc > 1 ? fopen(argv[1], "w") : stdout;
            return tape && fputs("lost", tape) >= 0 && fclose(tape) == 0 ? 0 : (perror(0), 1);
        }'
    run -1 script './static $TAPE'
    contains 'No such file or directory'
    run -1 script './static >$TAPE'
    contains 'not connected'
    tape_holds
}

@test "the devices look like the kernel's, also through chains of symbolic links" {
    mkdir links
    ln -s /dev/vsmc/nst0 links/first
    ln -s first links/second
    ln -s links/second tape
    run -0 script 'stat -L -c "%F %Hr:%Lr" tape /dev/vsmc/{st1,changer}; stat -c %F tape
        test -c tape -a -w tape -a ! -e /dev/vsmc/nst2; printf linked >tape'
    [[ $output == "$(printf 'character special file %s\n' 9:128 9:1 21:0)"$'\nsymbolic link' ]]
    tape_holds linked
    run -0 --separate-stderr on local ls -l /dev/vsmc/nst0
    [[ $output == crw-rw----* && -z ${stderr-} ]]
}
