vsmc-regress(1)

# NAME

vsmc-regress - test mtx, sg3_utils and sdparm against emulated tape libraries

# SYNOPSIS

*vsmc-regress* [*--mtx* _path_] [*--sg-dir* _dir_] [*--junit* _file_] [*--profile* _name_] [*--only* _text_]

# DESCRIPTION

Runs every mtx verb, and the sg3_utils and sdparm tools that apply to a changer or a tape drive, against every profile of
*vsmc*(1), with prevention, cleaning and faults. Each case has a temporary library of its own. It needs neither root nor a
kernel module.

The results are TAP on standard output, which begins with the path and version of each tool. A failed case shows its
commands and their output. A bug that is known in a client's version is a TODO, and doesn't fail the run.

Tools that no option names come from *PATH*. They must be dynamically linked. The *vsmc* is the one that was installed with
this program.

# OPTIONS

*--mtx* _path_
	Tests this mtx, and the loaderinfo, tapeinfo, scsitape and scsieject beside it.

*--sg-dir* _dir_
	Tests the sg3_utils tools and the sdparm that are in _dir_.

*--junit* _file_
	Also writes JUnit XML.

*--profile* _name_
	Runs only this profile of *vsmc profile list*. It may be repeated.

*--only* _text_
	Runs only the cases with _text_ in their name.

*-h*, *--help*
	Prints a summary.

# EXIT STATUS

0 if every case passed or met a known bug, 1 if a case failed, and 2 for bad usage or a missing tool.

# FILES

/usr/share/vsmc/regress
	The cases, and in known-bugs.bash the clients' known bugs.

# EXAMPLE

```
vsmc-regress --mtx ~/src/mtx/mtx --junit results.xml
```

# SEE ALSO

*vsmc*(1), *mtx*(1), *sg3_utils*(8), *sdparm*(8)
