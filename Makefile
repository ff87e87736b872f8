# `make help` lists the targets, and docs/installing.md the variables.
# Nothing here installs a package; scripts/deps does that.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/vsmc
COMPLETIONDIR ?= $(DATADIR)/bash-completion/completions
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSCONFDIR ?= /etc
# The system's tcmu-runner looks for handlers in one folder. Any other prefix needs its --handler-path.
ifneq ($(filter /usr /usr/local,$(PREFIX)),)
HANDLERDIR ?= $(abspath /usr/lib/$(or $(shell $(CC) -print-multiarch 2>/dev/null),$(shell \
	$(CC) -print-multi-os-directory 2>/dev/null))/tcmu-runner)
else
HANDLERDIR ?= $(LIBDIR)/tcmu-runner
endif
BUILD ?= build
PKG_CONFIG ?= pkg-config

# A recipe prints one short line, or with V=1 its commands.
ifeq ($(V),1)
Q :=
say := @:
else
Q := @
say := @echo
endif

PACKAGES := libconfig sqlite3 jansson libisal liblz4 gnutls nettle libnl-genl-3.0 libmicrohttpd
CFLAGS ?= -O2 -g
# The tests set WERROR=-Werror. A user's build must not fail on a newer compiler's opinion.
WARNINGS := -Wall -Wextra $(WERROR) -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla -Wno-missing-field-initializers
PACKAGE_FLAGS := $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --silence-errors --cflags $(PACKAGES)))
LANGUAGE := -std=c11 -D_GNU_SOURCE -Iinclude -I$(BUILD)/embedded $(PACKAGE_FLAGS)
COMPILE = $(LANGUAGE) $(WARNINGS) -pthread -fPIC -fvisibility=hidden -ffunction-sections -MMD -MP
LIBS := $(shell $(PKG_CONFIG) --silence-errors --libs $(PACKAGES)) -pthread $(LDLIBS)
DROP_UNUSED := -Wl,--gc-sections
SHARED := -shared -pthread $(DROP_UNUSED)

SOURCES := $(wildcard src/*/*.c)
CORE := $(filter-out src/cli/%,$(SOURCES))
# The shared objects live in other people's programs, so they take only what needs just libc.
CLIENT := src/link/client.c $(wildcard src/base/*.c src/scsi/*.c)
HANDLER := $(wildcard handlers/tcmu/*.c) src/tcmu/ring.c $(CLIENT)
PRELOAD := $(wildcard handlers/preload/*.c) $(CLIENT)
# The files of each folder in data, or in a folder of src, become part of the program as NAME.inc.
EMBEDDED := $(patsubst %/,%,$(sort $(dir $(wildcard data/*/* src/*/*/*))))
GENERATED := $(patsubst %,$(BUILD)/embedded/%.inc,$(notdir $(EMBEDDED))) $(BUILD)/embedded/folders.h
MANUALS := $(patsubst docs/%.scd,$(BUILD)/%,$(wildcard docs/man/*.scd)) $(BUILD)/man/vsmc.conf.5
objects = $(patsubst %.c,$(BUILD)/$(1)/%.o,$(2))

all: $(BUILD)/vsmc $(BUILD)/handler_vsmc.so $(BUILD)/libvsmc-preload.so ## build the program and its two shared objects

# flavour NAME COMPILER FLAGS: objects under $(BUILD)/NAME.
define flavour
$(BUILD)/$(1)/%.o: %.c | libraries $(GENERATED)
	@mkdir -p $$(@D)
	$(say) "CC $(1) $$<"
	$(Q)$(2) $$(COMPILE) $(3) -c -o $$@ $$<
endef
$(eval $(call flavour,obj,$$(CC),$$(CPPFLAGS) $$(CFLAGS)))

# link COMMAND [LIBRARIES]: the recipe of a program or a shared object.
define link
@mkdir -p $(@D)
$(say) "LINK $@"
$(Q)$(1) -o $@ $^ $(2)
endef
LINK = $(CC) $(CFLAGS) $(LDFLAGS)

# The folder is a prerequisite too, because it changes when a file comes or goes.
define embed
$(BUILD)/embedded/$(notdir $(1)).inc: $(1) $(wildcard $(1)/*) scripts/embed
	@mkdir -p $$(@D)
	$(Q)scripts/embed $(sort $(wildcard $(1)/*)) >$$@
endef
$(foreach folder,$(EMBEDDED),$(eval $(call embed,$(folder))))

# The programs find their other files by paths from BINDIR, so that an installed tree can be moved.
from_bindir = $(shell realpath -m --relative-to="$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(1)")

# This header is rewritten only when it would differ, so that a new PREFIX alone compiles nothing.
FOLDERS = \#define PRELOAD_FOLDER "$(call from_bindir,$(LIBDIR)/vsmc)"
$(BUILD)/embedded/folders.h: always
	@mkdir -p $(@D)
	@echo '$(FOLDERS)' | cmp -s - $@ || echo '$(FOLDERS)' >$@

libraries:
	@$(PKG_CONFIG) --print-errors --exists $(PACKAGES) || \
		{ echo "Libraries are missing; scripts/deps build installs them." >&2; exit 1; }

$(BUILD)/vsmc: $(call objects,obj,$(SOURCES))
	$(call link,$(LINK),$(LIBS))

$(BUILD)/handler_vsmc.so: $(call objects,obj,$(HANDLER))
$(BUILD)/libvsmc-preload.so: $(call objects,obj,$(PRELOAD))
$(BUILD)/handler_vsmc.so $(BUILD)/libvsmc-preload.so:
	$(call link,$(LINK) $(SHARED),$(LDLIBS))

$(BUILD)/man/%: docs/man/%.scd
	@mkdir -p $(@D)
	$(say) "MAN $@"
	$(Q)scdoc <$< >$@

$(BUILD)/man/vsmc.conf.5: docs/settings.md scripts/settings-manual
	@mkdir -p $(@D)
	$(say) "MAN $@"
	$(Q)scripts/settings-manual <$< | scdoc >$@

manuals: $(MANUALS) ## build the manual pages

# installed ACTION: calls ACTION with a mode, a folder, the files that go there, and any new name.
define installed
$(call $(1),755,$(BINDIR),$(BUILD)/vsmc)
$(call $(1),755,$(BINDIR),scripts/regress,vsmc-regress)
$(call $(1),644,$(LIBDIR)/vsmc,$(BUILD)/libvsmc-preload.so)
$(call $(1),644,$(HANDLERDIR),$(BUILD)/handler_vsmc.so)
$(call $(1),644,$(UNITDIR),conf/vsmc.service)
$(call $(1),644,$(DATADIR)/vsmc/regress,$(wildcard scripts/lib/regress/*))
$(call $(1),644,$(MANDIR)/man1,$(filter %.1,$(MANUALS)))
$(call $(1),644,$(MANDIR)/man5,$(filter %.5,$(MANUALS)))
$(call $(1),644,$(COMPLETIONDIR),conf/vsmc.bash,vsmc)
$(call $(1),644,$(DOCDIR),$(wildcard docs/*.md docs/*.png))
$(call $(1),644,$(DOCDIR)/examples,$(wildcard conf/*.conf))
$(call $(1),644,$(DOCDIR)/examples/bacula,$(wildcard conf/bacula/*))
$(call $(1),644,$(DOCDIR)/examples/amanda,$(wildcard conf/amanda/*))
endef
copy = install -Dm$(1) $(3) $(if $(4),"$(DESTDIR)$(2)/$(4)",-t "$(DESTDIR)$(2)")
# Of the folders, only vsmc's own are removed, and only once they are empty.
remove = rm -f $(foreach name,$(or $(4),$(notdir $(3))),"$(DESTDIR)$(2)/$(name)")
OWN_FOLDERS = "$(DESTDIR)$(LIBDIR)/vsmc" "$(DESTDIR)$(DATADIR)/vsmc" "$(DESTDIR)$(DOCDIR)"

install: all manuals ## install under DESTDIR and PREFIX
	$(call installed,copy)
	sed -i 's|/usr/bin/vsmc|$(BINDIR)/vsmc|; s|/etc/vsmc/|$(SYSCONFDIR)/vsmc/|' "$(DESTDIR)$(UNITDIR)/vsmc.service"
	sed -i -e 's|^SELF=.*|SELF=vsmc-regress|; s|^VSMC=.*|VSMC=$$HERE/vsmc|' \
		-e 's|^LIB=.*|LIB="$$HERE/$(call from_bindir,$(DATADIR)/vsmc/regress)"|' "$(DESTDIR)$(BINDIR)/vsmc-regress"

uninstall: ## remove what install put there, given the same variables
	$(call installed,remove)
	for folder in $(OWN_FOLDERS); do [ ! -d "$$folder" ] || find "$$folder" -type d -empty -delete; done

clean: ## remove everything that was built
	rm -rf $(BUILD)

help: ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile tests/tests.mk | expand -t 14

include tests/tests.mk
-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)

.PHONY: all always libraries manuals install uninstall clean help
.DELETE_ON_ERROR:
.SECONDARY:
