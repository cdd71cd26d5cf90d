#pragma once

// Installed as <fleetlio/client.h>.
#include "client/cpp/client.h"
#include "client/cpp/local_server.h"
#include "client/cpp/map_mirror.h"
#include "proto/cpp/compact_encoder.h"
