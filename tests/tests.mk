# The Makefile's targets for tests, linters and benchmarks.

SANITIZE := -Werror -O1 -g -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
$(eval $(call flavour,san,$$(CC),$(SANITIZE)))
COVER := -O0 -g --coverage -fprofile-update=atomic
$(eval $(call flavour,cov,$$(CC),$(COVER)))
$(eval $(call flavour,tsan,clang,-Werror -O1 -g -fsanitize=thread))
$(eval $(call flavour,fuzz,clang,$(SANITIZE) -fsanitize=fuzzer-no-link))
$(eval $(call flavour,analyzed,gcc-12,-Werror -fanalyzer))

names = $(patsubst $(1)/%.c,%,$(wildcard $(1)/$(2).c))
UNITS := $(call names,tests/unit,test_*)
FUZZERS := $(addprefix $(BUILD)/fuzzers/,$(call names,tests/fuzz,fuzz_*))
# A tool is one file, which may use those in support/. One named lib* is for LD_PRELOAD.
SHIMS := $(call names,tests/tools,lib*)
TOOLS := $(addprefix $(BUILD)/tools/,$(filter-out $(SHIMS),$(call names,tests/tools,*)) $(SHIMS:=.so))

UNIT_PARTS := tests/unit/%.c $(CORE) $(wildcard tests/unit/support/*.c)
UNIT_LIBS = $(LIBS) $(shell $(PKG_CONFIG) --libs cmocka)

$(BUILD)/unit/%: $(call objects,san,$(UNIT_PARTS))
	$(call link,$(CC) $(SANITIZE),$(UNIT_LIBS))

$(BUILD)/plain/unit/%: $(call objects,obj,$(UNIT_PARTS))
	$(call link,$(LINK),$(UNIT_LIBS))

$(BUILD)/coverage/unit/%: $(call objects,cov,$(UNIT_PARTS))
	$(call link,$(CC) $(COVER),$(UNIT_LIBS))

$(BUILD)/fuzzers/%: $(BUILD)/fuzz/tests/fuzz/%.o $(call objects,fuzz,$(CORE) $(wildcard tests/fuzz/support/*.c))
	$(call link,clang $(SANITIZE) -fsanitize=fuzzer,$(LIBS))

$(BUILD)/tools/lib%.so: tests/tools/lib%.c
	@mkdir -p $(@D)
	$(Q)$(CC) $(COMPILE) -O2 -g -fvisibility=default -shared -o $@ $<

$(BUILD)/tools/%: $(BUILD)/obj/tests/tools/%.o $(call objects,obj,$(CLIENT) $(wildcard tests/tools/support/*.c))
	$(call link,$(LINK) $(DROP_UNUSED),$(LIBS) -liscsi)

$(BUILD)/tools/vsmc-tsan: $(call objects,tsan,$(SOURCES))
	$(call link,clang -fsanitize=thread,$(LIBS))

# instrumented NAME FLAVOUR FLAGS: the program and its preload library in $(BUILD)/NAME, to stand in
# for the ordinary ones. The program also gets tests/instrument/NAME.c, which wraps _exit().
WRAP_EXIT := -Wl,--wrap=_exit
define instrumented
$(BUILD)/$(1)/vsmc: $(call objects,$(2),$(SOURCES) tests/instrument/$(1).c)
	$$(call link,$$(CC) $$($(3)) $$(WRAP_EXIT),$$(LIBS))
$(BUILD)/$(1)/libvsmc-preload.so: $(call objects,$(2),$(PRELOAD))
	$$(call link,$$(CC) $$($(3)) $$(SHARED))
$(1)-programs: $(BUILD)/$(1)/vsmc $(BUILD)/$(1)/libvsmc-preload.so
.PHONY: $(1)-programs
endef
# gcc's UBSan ignores log_path, and reports on standard error, if ASan can take over its symbols.
SANITIZE_TO_FILES := $(SANITIZE) -static-libubsan -Wl,--exclude-libs,libubsan.a
$(eval $(call instrumented,sanitized,san,SANITIZE_TO_FILES))
$(eval $(call instrumented,coverage,cov,COVER))

units: $(UNITS:%=$(BUILD)/unit/%)
plain-units: $(UNITS:%=$(BUILD)/plain/unit/%)
coverage-units: $(UNITS:%=$(BUILD)/coverage/unit/%)
fuzzers: $(FUZZERS)
tools: $(TOOLS)
tsan: $(BUILD)/tools/vsmc-tsan

run_units = $(Q)failed=0; for unit in $(UNITS); do $(1)/$$unit || failed=1; done; exit $$failed

check: units ## run the unit tests, under ASan and UBSan
	$(call run_units,$(BUILD)/unit)

check-plain: plain-units ## run the unit tests on the program's own objects, as a package's build should
	$(call run_units,$(BUILD)/plain/unit)

coverage: ## measure the lines and branches that the everyday tests reach
	@scripts/coverage

fuzz: fuzzers ## fuzz each parser for FUZZ_SECONDS (default 600)
	tests/fuzz/run $(BUILD) $(or $(FUZZ_SECONDS),600)

$(BUILD)/bench: $(call objects,obj,$(CLIENT) $(wildcard tests/bench/*.c))
	$(call link,$(LINK) $(DROP_UNUSED),$(LIBS) -liscsi)

bench: all $(BUILD)/bench ## compare with tgt; needs scripts/deps bench
	PATH="$(abspath $(BUILD)):$$PATH" tests/bench/run $(BENCH)

C_FILES := $(shell find include src handlers tests -name '*.[ch]')
SHELL_FILES = $(shell grep -rlE '^\#!(/bin/(ba)?sh|/usr/bin/env bats)' scripts tests .ci debian/*.p* 2>/dev/null) \
	$(shell find scripts tests conf -name '*.bash')
PANEL := $(filter %/panel,$(EMBEDDED))

# A tenth of the usual search depth keeps the whole run short.
TIDY_DEPTH := -Xclang -analyzer-config -Xclang max-nodes=20000
# The object stands for the file and the headers that it includes.
$(BUILD)/tidy/%.ok: $(BUILD)/obj/%.o .clang-tidy
	@mkdir -p $(@D)
	$(say) "TIDY $*.c"
	$(Q)clang-tidy-14 --quiet $*.c -- $(LANGUAGE) $(TIDY_DEPTH) 2>$@.log || { cat $@.log >&2; exit 1; }
	@touch $@

lint-format:
	$(Q)clang-format-14 --dry-run --Werror $(C_FILES)
lint-tidy: $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))
lint-shell:
	$(Q)shellcheck --external-sources --source-path=SCRIPTDIR $(SHELL_FILES)
lint-analyzer: $(call objects,analyzed,$(sort $(SOURCES) $(HANDLER) $(PRELOAD)))
lint-script:
	$(Q)NODE_PATH=/usr/share/nodejs eslint --format unix --max-warnings 0 $(PANEL)
lint-types:
	$(Q)tsc --noEmit --allowJs --checkJs --strict --target es2020 --lib es2020,dom --typeRoots $(PANEL) $(PANEL)/*.js $(PANEL)/*.ts
lint: lint-format lint-shell lint-script lint-types lint-tidy lint-analyzer ## run every linter, and gcc's analyzer

format: ## format the C files
	clang-format-14 -i $(C_FILES)

.PHONY: units plain-units coverage-units fuzzers tools tsan check check-plain coverage fuzz bench
.PHONY: lint lint-format lint-tidy lint-shell lint-script lint-types lint-analyzer format
