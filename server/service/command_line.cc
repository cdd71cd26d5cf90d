#include "server/service/command_line.h"

#include <CLI/CLI.hpp>

#include "server/service/settings/settings.h"

namespace fleetlio {
namespace {

std::string TypeName(const OptionSpec& spec) {
  if (spec.type == OptionType::kChoice) return CLI::detail::join(spec.choices, "|");
  if (spec.type == OptionType::kText) return "TEXT";
  return spec.unit == "s" ? "TIME" : "NUMBER";
}

// Only collects the text, which is checked as that of the environment and the file is.
void AddSetting(CLI::App& app, const std::string& flag, const OptionSpec& spec, SettingFlags& settings) {
  const auto assign = [&settings, flag, name = spec.name](const std::vector<std::string>& values) {
    settings.assignments.push_back({name, values, flag});
    return true;
  };
  CLI::Option& option = *app.add_option(flag, CLI::callback_t(assign), spec.help);
  if (spec.type == OptionType::kFlag) {
    option.expected(0);
  } else {
    option.type_name(TypeName(spec))->default_str(spec.default_value);
  }
  if (spec.name == kPluginDirSetting) {
    option.take_all();
  } else {
    option.take_last();
  }
}

void AddConfigFile(CLI::App& app, SettingFlags& settings) {
  app.add_option("--config", settings.config_file, "A YAML file of settings, under the flags' names")
      ->type_name("FILE");
}

CLI::App& AddCommand(CLI::App& parent, const char* name, const char* help, Command command, CommandLine& line) {
  return *parent.add_subcommand(name, help)->callback([&line, command] { line.command = command; });
}

void DeclareServing(CLI::App& app, CommandLine& line) {
  app.set_version_flag("--version", FLEETLIO_VERSION);
  AddConfigFile(app, line.settings);
  for (const OptionSpec& spec : ListSettings()) AddSetting(app, "--" + spec.name, spec, line.settings);
  app.add_flag_callback("--check", [&] { line.command = Command::kCheck; }, "Check and print the settings, and exit");
  app.add_flag_callback(
      "--describe-settings", [&] { line.command = Command::kDescribeSettings; },
      "Print a Markdown table of all settings, and exit");
  app.add_flag("--child", line.settings.child,
               "Be a program's private server: stop when standard input closes, then remove the socket's directory if "
               "it is empty, and take only --store and --vectors from the environment");
  app.footer(
      "FLEETLIO_MAX_TRACKS in the environment stands for --max-tracks, and so on. A TIME is seconds, or like 10m.");
}

void DeclareProbe(CLI::App& app, CommandLine& line) {
  CLI::App& probe = AddCommand(app, "probe", "Exit with 0 if a server is ready, else 1", Command::kProbe, line);
  AddSetting(probe, "ADDRESS",
             {.name = "metrics-listen",
              .type = OptionType::kText,
              .help = "The server's --metrics-listen; by default that of the environment or the file"},
             line.settings);
  AddConfigFile(probe, line.settings);
}

void DeclareTokens(CLI::App& app, CommandLine& line) {
  CLI::App& token = *app.add_subcommand("token", "Manage a token file")->require_subcommand(1);
  CLI::App& add = AddCommand(token, "add", "Make a token, and print it this once", Command::kAddToken, line);
  CLI::App& list = AddCommand(token, "list", "Print who has a token", Command::kListTokens, line);
  CLI::App& remove = AddCommand(token, "remove", "Revoke a name's tokens", Command::kRemoveTokens, line);
  for (CLI::App* command : {&add, &remove}) {
    command->add_option("NAME", line.token.name, "Whose token; a robot's tracks are NAME and NAME/...")->required();
    command->add_option("--tenant", line.token.tenant, "Whose tracks and maps it sees")->capture_default_str();
  }
  add.add_option("--role", line.token.role, "robot, observer or admin")->required();
  add.add_flag("--rotate", line.token.rotate, "Add it beside the tokens that NAME already has");
  remove.add_flag("--keep-newest", line.token.keep_newest, "Remove all of NAME's tokens but the newest");
  for (CLI::App* command : {&add, &list, &remove}) {
    AddSetting(
        *command, "--token-file",
        {.name = "token-file", .type = OptionType::kText, .help = "By default that of the environment or the file"},
        line.settings);
    AddConfigFile(*command, line.settings);
  }
}

// An unknown flag goes on as a setting, whose error names the nearest.
void PassOnUnknownFlag(const std::vector<std::string>& extras, SettingFlags& settings) {
  if (extras.empty()) return;
  const std::string flag = extras.front().substr(0, extras.front().find('='));
  if (!flag.starts_with("--") || flag != CLI::detail::to_lower(flag)) throw CLI::ExtrasError({flag});
  settings.assignments.push_back({flag.substr(2), {}, flag});
}

}  // namespace

std::variant<CommandLine, int> ParseCommandLine(int argc, char** argv) {
  CommandLine line;
  CLI::App app("LiDAR-inertial odometry as a gRPC service.", "fleetlio-server");
  DeclareProbe(app, line);
  DeclareTokens(app, line);
  DeclareServing(app, line);
  app.allow_extras()->require_subcommand(0, 1);
  try {
    app.parse(argc, argv);
    PassOnUnknownFlag(app.remaining(), line.settings);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kExitBadUsage;
  }
  return line;
}

}  // namespace fleetlio
