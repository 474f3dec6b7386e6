# cpack reads this once for each kind of package. The tarball has what a plain install has. The Debian package adds the
# service, but not Redis's names, so that it installs beside Redis.
if(CPACK_GENERATOR STREQUAL DEB)
  set(CPACK_COMPONENTS_ALL programs service)
endif()
