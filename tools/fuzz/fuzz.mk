# Fuzzing under the address and undefined-behaviour sanitizers. The Makefile includes this.
#
#   make fuzz          every target, for FUZZ_SECONDS each; the kernel's need clang's libFuzzer
#   make fuzz-bwt      one target
#   make fuzz-short    a few seeded inputs for every target, with gcc alone

FUZZ_SECONDS ?= 600
FUZZ_SEED ?= 1
FUZZ := build/fuzz

KERNEL_TARGETS := context-pool bwt-pool pool-config switching-config bwt inverse-bwt rle lz77 bcj
KERNEL_TARGETS += planned-pool numbers probes trial copy-list inflate rebuild scaled columns softmax
ARCHIVE_TARGETS := container recipe plan planner splitter copies unpacking text expansion
ARCHIVE_TARGETS += deflate-side
KERNEL_RUNS := $(KERNEL_TARGETS:%=fuzz-%)
ARCHIVE_RUNS := $(ARCHIVE_TARGETS:%=fuzz-%)
SHORT_RUNS := $(KERNEL_TARGETS:%=short-%) $(ARCHIVE_TARGETS:%=short-%)

SANITIZE := -std=gnu11 -O1 -g1 -ffp-contract=off -fPIC -DEHZ_MALLOC_ONLY -DEHZ_ASSERTS -I$(KERNEL) \
    -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
UNITS := $(patsubst $(KERNEL)/%.c,%,$(filter %.c,$(KERNEL_FILES)))
# What a program without Python can link, and has a target for.
PLAIN_UNITS := $(filter-out binding/% hindsight/%,$(UNITS))
TARGET_FILES := $(wildcard tools/fuzz/kernel/*targets.c)

# Python itself is not instrumented, so it needs the runtime first, and it leaks by design.
SANITIZED_PYTHON = LD_PRELOAD=$$(gcc -print-file-name=libasan.so) PYTHONMALLOC=malloc \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONPATH=$(FUZZ)/python:tests \
    $(BIN)/python

.PHONY: fuzz fuzz-short $(KERNEL_RUNS) $(ARCHIVE_RUNS) $(SHORT_RUNS) sanitized-package

fuzz: $(KERNEL_RUNS) $(ARCHIVE_RUNS)

# The corpus grows from run to run. An input that fails is saved as $(FUZZ)/TARGET-*.
$(KERNEL_RUNS): fuzz-%: $(FUZZ)/clang/fuzzer $(FUZZ)/seeds
	@mkdir -p $(FUZZ)/corpus/$*
	FUZZ_TARGET=$* $< -max_total_time=$(FUZZ_SECONDS) -seed=$(FUZZ_SEED) -timeout=30 \
	    -artifact_prefix=$(FUZZ)/$*- $(FUZZ)/corpus/$* $(FUZZ)/seeds/$* 2> $(FUZZ)/$*.log \
	    || { tail -n 60 $(FUZZ)/$*.log; exit 1; }

$(ARCHIVE_RUNS): fuzz-%: sanitized-package
	$(SANITIZED_PYTHON) tools/fuzz/archives.py $* --seconds $(FUZZ_SECONDS) --seed $(FUZZ_SEED)

fuzz-short: $(SHORT_RUNS)

$(KERNEL_TARGETS:%=short-%): short-%: $(FUZZ)/gcc/fuzzer $(FUZZ)/seeds
	@FUZZ_TARGET=$* $< 300 $(FUZZ)/$*-finding $(FUZZ)/seeds/$*/*

$(ARCHIVE_TARGETS:%=short-%): short-%: sanitized-package
	@$(SANITIZED_PYTHON) tools/fuzz/archives.py $* --runs 60 > $(FUZZ)/$*.log
	@tail -n 1 $(FUZZ)/$*.log

$(FUZZ)/seeds: tools/fuzz/kernel/seeds.py $(wildcard tools/fuzz/kernel/*_seeds.py) $(PYTHON_FILES) $(PACKAGE)
	rm -rf $@ $@.partial
	PYTHONPATH=tests $(BIN)/python $< $@.partial
	@mv $@.partial $@

$(FUZZ)/gcc/%.o: $(KERNEL)/%.c $(KERNEL_FILES) | $(BIN)/python
	@mkdir -p $(@D)
	@gcc $(SANITIZE) -DEHZ_SHAPES=0 -isystem "$(PYTHON_HEADERS)" -c $< -o $@

$(FUZZ)/clang/%.o: $(KERNEL)/%.c $(KERNEL_FILES)
	@mkdir -p $(@D)
	@clang $(SANITIZE) $(CFLAGS) -fsanitize=fuzzer-no-link $(NO_TRACING) -c $< -o $@

# Tracing every comparison helps with parsers, but would slow the inner loops for nothing.
UNTRACED := coder/fixed_% coder/planned_% records/values_% softmax/text_avx2 softmax/text_portable
$(foreach unit,$(UNTRACED),$(FUZZ)/clang/format/$(unit).o): \
    NO_TRACING := -fno-sanitize-coverage=trace-cmp

$(FUZZ)/gcc/fuzzer: $(TARGET_FILES) tools/fuzz/kernel/mutate.c $(PLAIN_UNITS:%=$(FUZZ)/gcc/%.o)
	@gcc $(SANITIZE) $(filter-out %.h,$^) -lm -o $@

$(FUZZ)/clang/fuzzer: $(TARGET_FILES) $(PLAIN_UNITS:%=$(FUZZ)/clang/%.o)
	@clang $(SANITIZE) -fsanitize=fuzzer $(filter-out %.h,$^) -o $@

$(FUZZ)/gcc/fuzzer $(FUZZ)/clang/fuzzer: $(wildcard tools/fuzz/kernel/*.h)

# Each object is compiled once, for the fuzzer and for Python.
$(FUZZ)/gcc/_native.abi3.so: $(UNITS:%=$(FUZZ)/gcc/%.o)
	@gcc $(SANITIZE) -shared $^ -o $@

# A copy of the package with the sanitized kernel in place of its own.
sanitized-package: $(FUZZ)/gcc/_native.abi3.so $(PACKAGE)
	@rm -rf $(FUZZ)/python && mkdir $(FUZZ)/python && cp -Rp src/ehmmzip $(FUZZ)/python
	@cp $< $(FUZZ)/python/ehmmzip/kernel
	@$(SANITIZED_PYTHON) -c 'from ehmmzip.kernel import _native; print(_native.__file__)' \
	    | grep -q '$(FUZZ)/python/.*/$(<F)'
