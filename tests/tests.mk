# The Makefile's targets for tests, linters and benchmarks.

SANITIZE := -Werror -O1 -g -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
$(eval $(call flavour,san,$$(CC),$(SANITIZE)))
$(eval $(call flavour,tsan,clang,-Werror -O1 -g -fsanitize=thread))
$(eval $(call flavour,fuzz,clang,$(SANITIZE) -fsanitize=fuzzer-no-link))
$(eval $(call flavour,analyzed,gcc-12,-Werror -fanalyzer))

names = $(patsubst $(1)/%.c,%,$(wildcard $(1)/$(2).c))
UNITS := $(addprefix $(BUILD)/unit/,$(call names,tests/unit,test_*))
FUZZERS := $(addprefix $(BUILD)/fuzzers/,$(call names,tests/fuzz,fuzz_*))
# A tool is one file, which may use those in support/. One named lib* is for LD_PRELOAD.
SHIMS := $(call names,tests/tools,lib*)
TOOLS := $(addprefix $(BUILD)/tools/,$(filter-out $(SHIMS),$(call names,tests/tools,*)) $(SHIMS:=.so))

$(BUILD)/unit/%: $(BUILD)/san/tests/unit/%.o $(call objects,san,$(CORE) $(wildcard tests/unit/support/*.c))
	@mkdir -p $(@D)
	@$(CC) $(SANITIZE) -o $@ $^ $(LIBS) -lcmocka

$(BUILD)/fuzzers/%: $(BUILD)/fuzz/tests/fuzz/%.o $(call objects,fuzz,$(CORE) $(wildcard tests/fuzz/support/*.c))
	@mkdir -p $(@D)
	@clang $(SANITIZE) -fsanitize=fuzzer -o $@ $^ $(LIBS)

$(BUILD)/tools/lib%.so: tests/tools/lib%.c
	@mkdir -p $(@D)
	@$(CC) $(COMPILE) -O2 -g -fvisibility=default -shared -o $@ $<

$(BUILD)/tools/%: $(BUILD)/obj/tests/tools/%.o $(call objects,obj,$(CLIENT) $(wildcard tests/tools/support/*.c))
	@mkdir -p $(@D)
	@$(CC) -Wl,--gc-sections -o $@ $^ $(LIBS) -liscsi

$(BUILD)/tools/vsmc-tsan: $(call objects,tsan,$(SOURCES))
	@mkdir -p $(@D)
	@clang -fsanitize=thread -o $@ $^ $(LIBS)

units: $(UNITS)
fuzzers: $(FUZZERS)
tools: $(TOOLS)
tsan: $(BUILD)/tools/vsmc-tsan

check: units ## run the unit tests, under ASan and UBSan
	@failed=0; for unit in $(UNITS); do $$unit || failed=1; done; exit $$failed

fuzz: fuzzers ## fuzz each parser for FUZZ_SECONDS (default 600)
	tests/fuzz/run $(BUILD) $(or $(FUZZ_SECONDS),600)

$(BUILD)/bench: $(call objects,obj,$(CLIENT) $(wildcard tests/bench/*.c))
	@$(CC) -Wl,--gc-sections -o $@ $^ $(LIBS) -liscsi

bench: all $(BUILD)/bench ## compare with tgt; needs scripts/deps bench
	PATH="$(abspath $(BUILD)):$$PATH" tests/bench/run $(BENCH)

C_FILES := $(shell find include src handlers tests -name '*.[ch]')
SHELL_FILES = $(shell grep -rlE '^\#!(/bin/(ba)?sh|/usr/bin/env bats)' scripts tests .ci debian/*.p* 2>/dev/null) \
	$(shell find scripts tests conf -name '*.bash')

# A tenth of the usual search depth keeps the whole run short.
TIDY_DEPTH := -Xclang -analyzer-config -Xclang max-nodes=20000
# The object stands for the file and the headers that it includes.
$(BUILD)/tidy/%.ok: $(BUILD)/obj/%.o .clang-tidy
	@mkdir -p $(@D)
	@echo "TIDY $*.c"
	@clang-tidy-14 --quiet $*.c -- $(LANGUAGE) $(TIDY_DEPTH) 2>$@.log || { cat $@.log >&2; exit 1; }
	@touch $@

lint-format:
	@clang-format-14 --dry-run --Werror $(C_FILES)
lint-tidy: $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))
lint-shell:
	@shellcheck --external-sources --source-path=SCRIPTDIR $(SHELL_FILES)
lint-analyzer: $(call objects,analyzed,$(sort $(SOURCES) $(HANDLER) $(PRELOAD)))
lint-script:
	@NODE_PATH=/usr/share/nodejs eslint --format unix --max-warnings 0 src/http/panel
lint-types:
	@tsc --noEmit --allowJs --checkJs --strict --target es2020 --lib es2020,dom --typeRoots src/http/panel src/http/panel/*.js src/http/panel/*.ts
lint: lint-format lint-shell lint-script lint-types lint-tidy lint-analyzer ## run every linter, and gcc's analyzer

format: ## format the C files
	clang-format-14 -i $(C_FILES)

.PHONY: units fuzzers tools tsan check fuzz bench lint lint-format lint-tidy lint-shell lint-script lint-types lint-analyzer format
