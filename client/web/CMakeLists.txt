# The viewer's page. No program needs it to build: `fleetlio` reads it from share/fleetlio/viewer when asked to view.
set(viewer_dir ${PROJECT_BINARY_DIR}/share/fleetlio/viewer)
set(manifests ${CMAKE_CURRENT_SOURCE_DIR}/package.json ${CMAKE_CURRENT_SOURCE_DIR}/package-lock.json)
set(installed ${CMAKE_CURRENT_BINARY_DIR}/node_modules/.package-lock.json)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/* static/* licenses/* ../typescript/src/generated/*)

add_custom_command(
  OUTPUT ${installed}
  COMMAND ${CMAKE_COMMAND} -E copy ${manifests} .
  COMMAND npm ci --omit=dev --ignore-scripts --prefer-offline --no-audit --no-fund --loglevel error
  DEPENDS ${manifests}
  COMMENT "Installing the viewer's packages")
add_custom_command(
  OUTPUT ${viewer_dir}/licenses.txt
  COMMAND node ${CMAKE_CURRENT_SOURCE_DIR}/bundle.js ${viewer_dir}
  DEPENDS bundle.js ${installed} ${sources}
  COMMENT "Bundling the viewer")

add_custom_target(viewer ALL DEPENDS ${viewer_dir}/licenses.txt)
add_dependencies(product viewer)
install(DIRECTORY ${viewer_dir} DESTINATION share/fleetlio)
