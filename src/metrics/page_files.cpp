#include "page_files.h"

namespace ketch {
namespace {

constexpr std::string_view kPageMarkup[] = {
#include "index.html.inc"
};

constexpr std::string_view kPageStyle[] = {
#include "status.css.inc"
};

constexpr std::string_view kPageIcon[] = {
#include "icon.svg.inc"
};

// They are served as one script, so that a browser takes few of the connections that the port allows.
constexpr std::string_view kPageScripts[] = {
#include "format.js.inc"
    ,
#include "dom.js.inc"
    ,
#include "history.js.inc"
    ,
#include "chart.js.inc"
    ,
#include "warnings.js.inc"
    ,
#include "panels.js.inc"
    ,
#include "cluster.js.inc"
    ,
#include "main.js.inc"
};

constexpr PageFile kPageFiles[] = {{"/", "text/html; charset=utf-8", kPageMarkup},
                                   {"/status.css", "text/css; charset=utf-8", kPageStyle},
                                   {"/status.js", "text/javascript; charset=utf-8", kPageScripts},
                                   {"/icon.svg", "image/svg+xml", kPageIcon},
                                   {"/favicon.ico", "image/svg+xml", kPageIcon}};

}  // namespace

const PageFile* FindPageFile(std::string_view path) {
  for (const PageFile& file : kPageFiles) {
    if (file.path == path) return &file;
  }
  return nullptr;
}

}  // namespace ketch
