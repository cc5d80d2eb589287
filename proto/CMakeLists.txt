set(generated ${CMAKE_CURRENT_BINARY_DIR}/ila/v1/ila)
add_custom_command(
  OUTPUT ${generated}.pb.cc ${generated}.pb.h ${generated}.grpc.pb.cc ${generated}.grpc.pb.h
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${CMAKE_CURRENT_BINARY_DIR}
    --grpc_out=${CMAKE_CURRENT_BINARY_DIR} --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ila/v1/ila.proto
  DEPENDS ila/v1/ila.proto)
add_library(ila_proto STATIC ${generated}.pb.cc ${generated}.grpc.pb.cc)
target_compile_features(ila_proto PUBLIC cxx_std_20)
target_include_directories(ila_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(ila_proto PUBLIC gRPC::grpc++ protobuf::libprotobuf)
set_target_properties(ila_proto PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_NAME proto)
