/* The operator's commands, which the command line and the HTTP API both offer. */
#include "internal.h"

#define RULE "op lun host skip times applied sense status reply truncate delay hang drop"

// clang-format off
const struct command_row operator_commands[] = {
    {"stop", "dir",
     "Stop the library, and wait until it has gone", "stop -d ./library",
     run_stop, 0, "stop", do_stop},
    {"panel", "dir",
     "Print the front panel's address, with its token", "panel -d ./library",
     run_request, READ_ONLY, "panel", do_panel, show_panel},
    {"settle", "dir as",
     "Wait for loads and cleanings, then take a host's unit attentions", "settle --as a",
     run_settle, OVER_HTTP, "settle", do_settle},
    {"status", "dir json",
     "Show slots, drives and doors, and who holds which lock", "status --json",
     run_status, OVER_HTTP | READ_ONLY, "status", do_status},
    {"door open|close", "dir",
     "Open or close the main door", "door open",
     run_request, OVER_HTTP, "door", do_door},
    {"mailslot open|close", "dir",
     "Open or close the mail slot", "mailslot open",
     run_request, OVER_HTTP, "mailslot", do_mailslot},
    {"magazine N eject|insert", "dir",
     "Pull a magazine out or push it in; they count from 1", "magazine 1 eject",
     run_request, OVER_HTTP, "magazine", do_magazine},
    {"import BARCODE...", "dir",
     "Put cartridges in the mail slot; an unknown barcode is a blank one", "import NEW001L8",
     run_request, OVER_HTTP, "import", do_import},
    {"export BARCODE...", "dir",
     "Take cartridges from the mail slot to the shelf, with their data", "export VSM001L8",
     run_request, OVER_HTTP, "export", do_export},
    {"slot N put BARCODE", "dir",
     "Put a cartridge in a slot, with the door open or the magazine out", "slot 11 put NEW001L8",
     run_request, OVER_HTTP, "slot", do_slot},
    {"slot N take", "dir",
     "Take a slot's cartridge to the shelf, likewise", "slot 1 take",
     run_request, OVER_HTTP, "slot", do_slot},
    {"drive N load BARCODE", "dir",
     "Fetch a cartridge into a drive; drives count from 0", "drive 0 load VSM001L8",
     run_request, OVER_HTTP, "drive-load", do_drive_load},
    {"drive N eject|offline|online", "dir",
     "Press a button on a drive's front panel", "drive 0 eject",
     run_request, OVER_HTTP, "drive", do_drive},
    {"drive N dirty", "dir fail-cleaning",
     "Make a drive ask for cleaning", "drive 0 dirty --fail-cleaning",
     run_request, OVER_HTTP, "drive-dirty", do_drive_dirty},
    {"cartridge list", "dir json",
     "List every cartridge, in the library or on the shelf", "cartridge list",
     run_cartridge_list, OVER_HTTP | OFFLINE | READ_ONLY, "cartridge-list", do_cartridge_list},
    {"cartridge create BARCODE...", "dir capacity worm protect uses slot label alternate-tag image",
     "Make blank tapes or discs of an image, on the shelf or from a slot on",
     "cartridge create SML001L8 --capacity 200M --slot 11",
     run_request, OVER_HTTP | OFFLINE | MAKES_DIRECTORY, "cartridge-create", do_cartridge_create},
    {"cartridge protect BARCODE [on|off]", "dir",
     "Set or clear a cartridge's write-protect switch", "cartridge protect VSM001L8",
     run_request, OVER_HTTP | OFFLINE, "cartridge-protect", do_cartridge_protect},
    {"cartridge dump BARCODE", "dir json file partition",
     "List a cartridge's files, or write one to standard output", "cartridge dump VSM001L8 --file 0 | tar tf -",
     run_cartridge_dump, OVER_HTTP | OFFLINE | READ_ONLY},
    {"cartridge verify [BARCODE...]", "dir",
     "Check every block's checksum; with no barcode, on every cartridge", "cartridge verify VSM001L8",
     run_cartridge_verify, OVER_HTTP | OFFLINE | READ_ONLY},
    {"cartridge delete BARCODE...", "dir",
     "Destroy cartridges that are on the shelf, and their data", "cartridge delete SML001L8",
     run_request, OVER_HTTP | OFFLINE, "cartridge-delete", do_cartridge_delete},
    {"reset power|hard", "dir",
     "Reset every LUN", "reset power",
     run_request, OVER_HTTP, "reset", do_reset},
    {"reset lun N", "dir",
     "Reset one LUN; by default 0 is the changer, and N+1 is drive N", "reset lun 0",
     run_request, OVER_HTTP, "reset", do_reset},
    {"nexus list", "dir json",
     "List the connected hosts", "nexus list",
     run_request, OVER_HTTP | READ_ONLY, "nexus-list", do_nexus_list, show_nexuses},
    {"nexus drop HOST", "dir",
     "Lose a host's nexus, which ends its prevention", "nexus drop a",
     run_request, OVER_HTTP, "nexus-drop", do_nexus_drop},
    {"fault add", "dir json " RULE " jam unreadable stuck bad-block",
     "Add a fault: --op with one action, or one physical fault",
     "fault add --op move-medium --skip 1 --sense 4/15/01",
     run_fault_add, OVER_HTTP, "fault-add", do_fault_add, show_fault_added},
    {"fault list", "dir json",
     "List the faults, with their hits", "fault list",
     run_request, OVER_HTTP | READ_ONLY, "fault-list", do_fault_list, show_faults},
    {"fault clear [ID]", "dir",
     "Remove one fault or all, and end hung commands", "fault clear",
     run_request, OVER_HTTP, "fault-clear", do_fault_clear},
    {"trace", "dir json",
     "Print a decoded line for each command, until interrupted", "trace --json",
     run_trace, OVER_HTTP | READ_ONLY | STREAMS, "trace", do_trace},
    {"send LUN BYTE...", "dir as data",
     "Send one CDB, in hex, and print the data that comes back", "send --as a 0 1e 00 00 00 01 00",
     run_send, OVER_HTTP},
    {0},
};

/* The requests that `vsmc run` and its preload library send by themselves. */
static const struct command_row unlisted_requests[] = {
    {.request = "end-run", .handle = do_end_run},
    {.request = "devices", .handle = do_devices},
};
// clang-format on

const struct command_row *command_of_request(const char *name)
{
    for (const struct command_row *row = operator_commands; row->usage; row++)
        if (row->request && strcmp(row->request, name) == 0)
            return row;
    FOR_EACH (row, unlisted_requests)
        if (strcmp(row->request, name) == 0)
            return row;
    return NULL;
}
