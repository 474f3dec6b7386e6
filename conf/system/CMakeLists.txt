# What `cmake --install` and `cpack` deliver. Only the component `programs` is installed without being asked for.

include(GNUInstallDirs)
set(top ${PROJECT_SOURCE_DIR})

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME programs)
install(TARGETS ketch-server ketch-check)
install(FILES ${top}/conf/ketch.conf ${top}/conf/alerts.yml DESTINATION ${CMAKE_INSTALL_DATADIR}/ketch)
install(FILES ${top}/README.md ${top}/LICENSE TYPE DOC)
install(DIRECTORY ${top}/docs TYPE DOC PATTERN man EXCLUDE)
install(FILES ${top}/docs/man/ketch-server.1 ${top}/docs/man/ketch-check.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${top}/docs/man/ketch.conf.5 DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)

# The programs hold these libraries, whose licences must travel with them.
foreach(package libasio-dev libfmt-dev libjemalloc-dev liblua5.1-0-dev liblzf-dev libspdlog-dev libstdc++6 libxxhash-dev
                lua-bitop-dev lua-cjson-dev)
  install(FILES ${CMAKE_SYSROOT}/usr/share/doc/${package}/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR}/licences
          RENAME ${package} OPTIONAL)
endforeach()

# The programs answer to these names as Redis's do. The links would hide or replace a Redis under the same prefix.
function(install_redis_name name program)
  file(CREATE_LINK ${program} ${CMAKE_CURRENT_BINARY_DIR}/${name} SYMBOLIC)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name} TYPE BIN COMPONENT redis-names EXCLUDE_FROM_ALL)
endfunction()
install_redis_name(redis-server ketch-server)
install_redis_name(redis-check-aof ketch-check)
install_redis_name(redis-check-rdb ketch-check)

install(FILES ketch.conf DESTINATION /etc/ketch COMPONENT service EXCLUDE_FROM_ALL)
install(FILES ketch.service DESTINATION /lib/systemd/system COMPONENT service EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB TGZ)
set(CPACK_PROJECT_CONFIG_FILE ${CMAKE_CURRENT_SOURCE_DIR}/package_contents.cmake)
set(CPACK_PACKAGE_CONTACT "The Ketch project")
set(CPACK_PACKAGE_FILE_NAME ketch-${PROJECT_VERSION}-linux-${CMAKE_SYSTEM_PROCESSOR})
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_DEPENDS adduser)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS redis-tools)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
foreach(file conffiles postinst prerm)
  list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/${file})
endforeach()
include(CPack)
