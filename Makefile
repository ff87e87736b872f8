# `make help` lists the targets. Nothing here installs a package; scripts/deps does that.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib/vsmc
# Where tcmu-runner looks for handlers. Any other prefix needs its --handler-path.
ifneq ($(filter /usr /usr/local,$(PREFIX)),)
HANDLERDIR ?= /usr/lib/$(shell $(CC) -print-multiarch)/tcmu-runner
else
HANDLERDIR ?= $(PREFIX)/lib/tcmu-runner
endif
BUILD ?= build

PACKAGES := libconfig sqlite3 jansson libisal liblz4 nettle libnl-genl-3.0
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Werror -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes -Wvla -Wno-missing-field-initializers
PACKAGE_FLAGS := $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES)))
LANGUAGE := -std=c11 -D_GNU_SOURCE -Iinclude $(PACKAGE_FLAGS)
COMPILE = $(LANGUAGE) $(WARNINGS) -pthread -fPIC -fvisibility=hidden -ffunction-sections -MMD -MP
LIBS := $(shell pkg-config --libs $(PACKAGES)) -pthread

SOURCES := $(wildcard src/*/*.c)
CORE := $(filter-out src/cli/%,$(SOURCES))
# The shared objects live in other people's programs, so they take only what needs just libc.
CLIENT := src/link/client.c $(wildcard src/base/*.c src/scsi/*.c)
HANDLER := $(wildcard handlers/tcmu/*.c) $(CLIENT)
PRELOAD := $(wildcard handlers/preload/*.c) $(CLIENT)
objects = $(patsubst %.c,$(BUILD)/$(1)/%.o,$(2))

all: $(BUILD)/vsmc $(BUILD)/handler_vsmc.so $(BUILD)/libvsmc-preload.so

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CC) $(CPPFLAGS) $(COMPILE) $(CFLAGS) -c -o $@ $<

$(BUILD)/vsmc: $(call objects,obj,$(SOURCES))
	@echo "LINK $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(BUILD)/handler_vsmc.so: $(call objects,obj,$(HANDLER))
$(BUILD)/libvsmc-preload.so: $(call objects,obj,$(PRELOAD))
$(BUILD)/%.so:
	@echo "LINK $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -pthread -Wl,--gc-sections -o $@ $^

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)

.PHONY: all clean
.DELETE_ON_ERROR:
