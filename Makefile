# `make help` lists the targets. Nothing here installs a package; scripts/deps does that.

PREFIX ?= /usr/local
# Where tcmu-runner looks for handlers. Any other prefix needs its --handler-path.
ifneq ($(filter /usr /usr/local,$(PREFIX)),)
HANDLERDIR ?= /usr/lib/$(shell $(CC) -print-multiarch)/tcmu-runner
else
HANDLERDIR ?= $(PREFIX)/lib/tcmu-runner
endif
BUILD ?= build

PACKAGES := libconfig sqlite3 jansson libisal liblz4 gnutls nettle libnl-genl-3.0 libmicrohttpd
CFLAGS ?= -O2 -g
# The tests set WERROR=-Werror. A user's build must not fail on a newer compiler's opinion.
WARNINGS := -Wall -Wextra $(WERROR) -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla -Wno-missing-field-initializers
PACKAGE_FLAGS := $(patsubst -I%,-isystem %,$(shell pkg-config --silence-errors --cflags $(PACKAGES)))
LANGUAGE := -std=c11 -D_GNU_SOURCE -Iinclude -I$(BUILD)/embedded $(PACKAGE_FLAGS)
COMPILE = $(LANGUAGE) $(WARNINGS) -pthread -fPIC -fvisibility=hidden -ffunction-sections -MMD -MP
LIBS := $(shell pkg-config --silence-errors --libs $(PACKAGES)) -pthread

SOURCES := $(wildcard src/*/*.c)
CORE := $(filter-out src/cli/%,$(SOURCES))
# The shared objects live in other people's programs, so they take only what needs just libc.
CLIENT := src/link/client.c $(wildcard src/base/*.c src/scsi/*.c)
HANDLER := $(wildcard handlers/tcmu/*.c) src/tcmu/ring.c $(CLIENT)
PRELOAD := $(wildcard handlers/preload/*.c) $(CLIENT)
MANUALS := $(BUILD)/man/vsmc.1 $(BUILD)/man/vsmc.conf.5
objects = $(patsubst %.c,$(BUILD)/$(1)/%.o,$(2))

all: $(BUILD)/vsmc $(BUILD)/handler_vsmc.so $(BUILD)/libvsmc-preload.so ## build the program and its two shared objects

# flavour NAME COMPILER FLAGS: objects under $(BUILD)/NAME.
define flavour
$(BUILD)/$(1)/%.o: %.c | libraries
	@mkdir -p $$(@D)
	@echo "CC $(1) $$<"
	@$(2) $$(COMPILE) $(3) -c -o $$@ $$<
endef
$(eval $(call flavour,obj,$$(CC),$$(CPPFLAGS) $$(CFLAGS)))

# The files of each folder in data, or in a folder of src, become part of the program as NAME.inc.
EMBEDDED := $(patsubst %/,%,$(sort $(dir $(wildcard data/*/* src/*/*/*))))
# The folder is a prerequisite too, because it changes when a file comes or goes.
define embed
$(BUILD)/embedded/$(notdir $(1)).inc: $(1) $(wildcard $(1)/*) scripts/embed
	@mkdir -p $$(@D)
	@scripts/embed $(sort $(wildcard $(1)/*)) >$$@
endef
$(foreach folder,$(EMBEDDED),$(eval $(call embed,$(folder))))
flavoured = $(foreach name,obj san tsan fuzz analyzed,$(BUILD)/$(name)/$(1).o)
$(call flavoured,src/config/builtin): $(BUILD)/embedded/profiles.inc $(BUILD)/embedded/drives.inc

$(call flavoured,src/http/page): $(BUILD)/embedded/panel.inc

libraries:
	@pkg-config --print-errors --exists $(PACKAGES) || \
		{ echo "Libraries are missing; scripts/deps build installs them." >&2; exit 1; }

$(BUILD)/vsmc: $(call objects,obj,$(SOURCES))
	@echo "LINK $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(BUILD)/handler_vsmc.so: $(call objects,obj,$(HANDLER))
$(BUILD)/libvsmc-preload.so: $(call objects,obj,$(PRELOAD))
$(BUILD)/handler_vsmc.so $(BUILD)/libvsmc-preload.so:
	@echo "LINK $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -pthread -Wl,--gc-sections -o $@ $^

$(BUILD)/man/%: docs/man/%.scd
	@mkdir -p $(@D)
	scdoc <$< >$@

$(BUILD)/man/vsmc.conf.5: docs/settings.md scripts/settings-manual
	@mkdir -p $(@D)
	scripts/settings-manual <$< | scdoc >$@

ROOT = $(DESTDIR)$(PREFIX)
# vsmc looks for the preload library in ../lib/vsmc, so an installed tree can be moved.
install: all $(MANUALS) ## install under DESTDIR and PREFIX
	install -Dm755 -t "$(ROOT)/bin" $(BUILD)/vsmc
	install -Dm644 -t "$(ROOT)/lib/vsmc" $(BUILD)/libvsmc-preload.so
	install -Dm644 -t "$(DESTDIR)$(HANDLERDIR)" $(BUILD)/handler_vsmc.so
	install -Dm644 -t "$(ROOT)/share/man/man1" $(BUILD)/man/vsmc.1
	install -Dm644 -t "$(ROOT)/share/man/man5" $(BUILD)/man/vsmc.conf.5
	install -Dm644 conf/vsmc.bash "$(ROOT)/share/bash-completion/completions/vsmc"
	install -Dm644 -t "$(ROOT)/share/doc/vsmc" docs/*.md docs/*.png
	install -Dm644 -t "$(ROOT)/share/doc/vsmc/examples" conf/*.conf
	install -Dm644 -t "$(ROOT)/share/doc/vsmc/examples/bacula" conf/bacula/*
	install -Dm644 -t "$(ROOT)/share/doc/vsmc/examples/amanda" conf/amanda/*
	install -d "$(ROOT)/lib/systemd/system"
	sed 's|/usr/bin/vsmc|$(PREFIX)/bin/vsmc|' conf/vsmc.service >"$(ROOT)/lib/systemd/system/vsmc.service"

clean: ## remove everything that was built
	rm -rf $(BUILD)

help: ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile tests/tests.mk | expand -t 14

include tests/tests.mk
-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)

.PHONY: all libraries install clean help
.DELETE_ON_ERROR:
.SECONDARY:
