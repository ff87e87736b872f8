vsmc(1)

# NAME

vsmc - emulated SCSI tape library

# SYNOPSIS

*vsmc* _command_ [_option_...]

*vsmc run* [_option_...] *--* _program_ [_argument_...]

# DESCRIPTION

*vsmc* emulates an SMC-3 medium changer and its LTO tape drives. By default LUN 0 is the
changer, and drive _N_ is LUN _N_+1. Drives count from 0; slots and magazines
count from 1, as in *mtx*(1).

A library keeps its inventory and its cartridges in a state directory. Every
command finds it by *-d* _dir_, else by *VSMC_DIR*, else at the default under
FILES. *vsmc* _command_ *--help* lists a command's options, with an example.

# RUNNING

*serve* [*-c* _file_] [*--set* _key_=_value_]... [*--iscsi* [_addr_:]_port_] [*--http* [_addr_:]_port_] [*--detach*]
	Runs a library. Once it answers, it prints *ready*, and the URLs of its iSCSI
	portal and its front panel if it has them. Port 0 picks a free port. With *--detach* it then returns, and
	the library logs to the file log in its state directory.

*panel*
	Prints the front panel's address, with the token that opens it.

*stop*
	Stops the library, and returns when it has gone.

*run* [*-c* _file_] [*--set* _key_=_value_]... [*--as* _host_] [*--trace* _file_ [*--json*]] *--* _program_
	Runs _program_ with the devices /dev/vsmc/changer and /dev/vsmc/driveN,
	which act like *sg*(4), and /dev/vsmc/nstN and /dev/vsmc/stN, which act
	like *st*(4). It needs no root. It uses the library that serves the state
	directory, or else starts one that lasts until its last user ends; with no
	directory named, that one is temporary. Each _host_ is one I_T nexus.

*lio export loopback* [*--hosts* _n_]
	Makes local SCSI devices through LIO and *tcmu-runner*(8).

*lio export iscsi* *--portal* _addr_:_port_ *--initiator* _iqn_... [*--name* _iqn_] [*-c* _file_]
	Exports over LIO's iSCSI, with the CHAP settings of _file_.

*lio export fc* *--wwpn* _wwpn_ *--initiator* _wwpn_... [*--fabric* fc|qla2xxx|efct]
	Exports over Fibre Channel.

*lio export all* *-c* _file_
	Makes the exports that _file_ lists.

*lio unexport*
	Removes this library's exports, and nothing else.

*doctor*
	Checks what the LIO transport needs, and says how to fix it.

# THE OPERATOR

*status* [*--json*]
	Shows slots, drives and doors, and who holds which lock.

*door* open|close, *mailslot* open|close, *magazine* _n_ eject|insert
	Refused while a host's prevention locks them.

*import* _barcode_..., *export* _barcode_...
	Opens the mail slot, puts cartridges in or takes them out, and closes it. An
	unknown barcode is a blank cartridge. An exported one keeps its data.

*slot* _n_ *put* _barcode_, *slot* _n_ *take*
	With the door open or the magazine out.

*drive* _n_ *load* _barcode_, *drive* _n_ eject|offline|online
	The drive's front panel.

*drive* _n_ *dirty* [*--fail-cleaning*]
	Makes the drive ask for cleaning.

*cartridge list*, *cartridge verify* [_barcode_...], *cartridge delete* _barcode_...
	Every *cartridge* command works whether or not a library is running.

*cartridge create* _barcode_... [*--capacity* _size_] [*--worm*] [*--protect*] [*--uses* _n_] [*--slot* _n_]
	Makes blank cartridges. *--label* _text_ and *--alternate-tag* _text_ say
	what the robot reads. *--image* _file_ makes a disc that holds a copy of it.

*cartridge protect* _barcode_ [on|off]
	Sets or clears the write-protect switch.

*cartridge dump* _barcode_ [*--file* _n_ [*--partition* _n_]]
	Lists a cartridge's files, or writes one to standard output.

*reset* power|hard, *reset lun* _n_, *nexus list*, *nexus drop* _host_
	Resets and nexus loss end prevention, as they do on hardware.

# FOR TEST AUTHORS

*settle* [*--as* _host_]
	Waits for loads and cleanings that are under way, then takes that host's
	unit attentions on every LUN.

*fault add* *--op* _opcode_ [*--lun* _n_] [*--host* _host_] [*--skip* _n_] [*--times* _n_] [*--applied*] _action_
	_action_ is *--sense* _key_/_asc_/_ascq_, *--status*
	busy|conflict|task-set-full, *--reply* _hexfile_, *--truncate* _n_,
	*--delay* _ms_, *--hang* or *--drop*.

*fault add* *--jam* | *--unreadable* _barcode_ | *--stuck* _barcode_ | *--bad-block* _barcode_:_n_
	A physical fault, which stays until it is cleared.

*fault list*, *fault clear* [_id_]
	Clearing also ends the commands that a rule has hung.

*trace* [*--json*]
	Prints a decoded line for each command.

*send* [*--as* _host_] [*--data* _hex_] _lun_ _byte_...
	Sends one CDB, and prints the data that comes back. Any status but GOOD is a
	failure.

# SETTINGS AND PROFILES

*config check* _file_
	Checks settings without starting anything.

*config from-mtx* _file_, *config from-mhvtl* _dir_ [*--library* _n_]
	Prints settings that reproduce a pasted *mtx status*, or one of mhVTL's
	libraries.

*profile list* [*--json*], *profile show* _name_
	Lists the library profiles and drive models, or prints one as settings.

*profile capture* _changer_ [_drive_...]
	Reads a real library, and prints settings that reproduce it. It sends only
	commands that read, and opens only sg nodes: for an st, ch or sr node it
	finds the device's sg node. If an answer is missing, it prints the rest,
	names the answer on standard error, and fails.

*profile compare* _changer_ [_drive_...] [*-c* _file_] [*--set* _key_=_value_]...
	Reads the devices in the same way, and lists where they and the settings
	answer differently. It fails if they do, or if an answer is missing.

*--help* and *--version* work with any command.

# EXIT STATUS

0 done, 1 failed, 2 bad usage or settings, 3 refused by a lock. *run* exits with
its program's status.

# ENVIRONMENT

*VSMC_DIR*
	The state directory. *run* sets it, with *VSMC_HOST*, *CHANGER* and *TAPE*.

*NO_COLOR*
	Turns colour off on a terminal.

# FILES

/var/lib/vsmc
	The default state directory of root, and of the service.

$XDG_STATE_HOME/vsmc, or ~/.local/state/vsmc
	That of other users.

/etc/vsmc/vsmc.conf
	The service's settings.

/usr/share/doc/vsmc
	The manual, and examples.

# EXAMPLE

```
vsmc run -- sh -c 'mtx load 1 && tar cf $TAPE /etc/hosts && mt status'
```

# SEE ALSO

*vsmc.conf*(5), *vsmc-regress*(1), *mtx*(1), *mt*(1), *tcmu-runner*(8)
