# Installation. DESTDIR stages the files and appears in none of them.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
BINDIR ?= $(PREFIX)/bin

# $(call fill,NAME) is sed's command for @NAME@. It escapes what is special in a replacement.
fill = -e 's|@$(1)@|$(subst |,\|,$(subst &,\&,$(subst \,\\,$($(1)))))|g'
FILL_TEMPLATE = sed $(foreach name,PREFIX LIBDIR INCLUDEDIR VERSION SONAME,$(call fill,$(name)))
# $(call install-template,NAME,DIRECTORY)
install-template = $(FILL_TEMPLATE) packaging/$(1).in > "$(2)/$(1)" && chmod 644 "$(2)/$(1)"

.PHONY: install check-prefix
# Every target that installs a file depends on this.
check-prefix:
	@for directory in "$(PREFIX)" "$(LIBDIR)" "$(INCLUDEDIR)" "$(BINDIR)"; do case "$$directory" in /*) ;; *) \
		echo "PREFIX, LIBDIR, INCLUDEDIR and BINDIR must be absolute paths, and '$$directory' is not" >&2; exit 1;; esac; done

install: check-prefix libraries
	install -d "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(LIBDIR)/cmake/sphgrid"
	install -m 644 $(wildcard include/*) "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(STATIC_LIB) "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(BUILD)/$(SONAME) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libsphgrid.so"
	$(call install-template,sphgrid.pc,$(DESTDIR)$(LIBDIR)/pkgconfig)
	$(call install-template,sphgrid-config.cmake,$(DESTDIR)$(LIBDIR)/cmake/sphgrid)
	$(call install-template,sphgrid-config-version.cmake,$(DESTDIR)$(LIBDIR)/cmake/sphgrid)
