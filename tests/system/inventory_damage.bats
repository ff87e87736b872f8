#!/usr/bin/env bats
# An inventory that can't be trusted is refused with its reason, and left as it was found.

load ../lib/common
load ../lib/storage

setup() {
    need sqlite3 jq
    cd "$BATS_TEST_TMPDIR" || return
    INVENTORY=$VSMC_DIR/inventory.db
    vsmc run -- vsmc cartridge create NEW001L8
    cp "$INVENTORY" good
}

teardown() { library_stop; }

# refused TEXT
refused() {
    local before
    before=$(find "$INVENTORY"* -size +0 -exec cksum {} +)
    run -1 timeout 60 vsmc serve
    contains "$INVENTORY" && contains "$1" || return
    [[ $(find "$INVENTORY"* -size +0 -exec cksum {} +) == "$before" ]]
}

# refused_after SQL TEXT
refused_after() {
    rm -f "$INVENTORY"*
    cp good "$INVENTORY" && sqlite3 "$INVENTORY" "$1" && refused "$2"
}

@test "a file that is no database" {
    seq 1000 >"$INVENTORY"
    refused "is damaged: file is not a database"
}

@test "an inventory that is cut short, or has a page overwritten" {
    truncate -s 3000 "$INVENTORY"
    refused "is damaged"
    cp good "$INVENTORY"
    head -c 1024 <(seq 1000) | dd of="$INVENTORY" bs=1024 seek=2 conv=notrunc
    refused "is damaged"
}

@test "another program's database" {
    rm "$INVENTORY"
    sqlite3 "$INVENTORY" 'CREATE TABLE books (title TEXT)'
    refused "is not a vsmc inventory"
}

@test "a later version's inventory, even with the log that a crash leaves" {
    refused_after 'PRAGMA user_version = 8' "format version 8, and this vsmc reads"
    sqlite3 "$INVENTORY" '.dbconfig no_ckpt_on_close on' 'PRAGMA user_version = 9'
    rm -f "$INVENTORY-shm"
    [[ -s $INVENTORY-wal ]]
    refused "format version 9"
}

@test "cartridges that make no sense" {
    local first="WHERE barcode = 'VSM001L8'"
    refused_after "UPDATE cartridges SET place_index = 1 $first" "shares its element"
    refused_after "UPDATE cartridges SET place_index = 24 $first" "an element that never existed"
    refused_after "UPDATE cartridges SET place_type = 1 $first" "an element that never existed"
    refused_after "UPDATE cartridges SET place_type = 9 $first" 'column place_type holds "9"'
    refused_after "UPDATE cartridges SET media = 'x' $first" 'column media holds "x"'
    refused_after "UPDATE cartridges SET barcode = '../VSM001L8' $first" "is damaged"
}

@test "other tables that make no sense" {
    refused_after 'DROP TABLE drives' "no such table: drives"
    refused_after 'ALTER TABLE cartridges DROP COLUMN created' "too few columns"
    refused_after 'UPDATE library SET drives = 0' "no drives"
    refused_after 'DELETE FROM library' "is damaged"
    refused_after "INSERT INTO flaws VALUES (1, 3, 'NOSUCH', 0, 0)" "physical fault 1 makes no sense"
    refused_after "INSERT INTO reservations VALUES (1, 3);
        INSERT INTO registrations VALUES (1, 1, 'a', 10, 0)" "the reservation of LUN 1"
}

@test "with a damaged inventory moved away, the cartridges still have their data" {
    need mtx sg_raw
    library_start
    on a mtx transfer 1 11
    mount_tape 11
    write_block good
    library_stop
    mv "$INVENTORY" damaged
    library_start
    mount_tape 1
    next_block_is good
}
