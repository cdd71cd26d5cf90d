# shellcheck shell=bash
# Bash completion for fleetlio and fleetlio-server. All that it offers is read from their --help.

_fleetlio_subcommands() {
  sed -n '/^Subcommands:/,/^$/s/^  \([a-z][-a-z]*\).*/\1/p' <<<"$1"
}

# A line for each option: its long name, and the form of its value if it has one.
_fleetlio_options() {
  sed -nE 's/^  (-.,)?(--[-a-z0-9]+)( [^ ]+)?.*/\2\3/p' <<<"$1" | sed -E 's/ (Needs|Excludes):$//'
}

_fleetlio_value_form() {
  _fleetlio_options "$1" | awk -v option="$2" '$1 == option { print $2 }'
}

_fleetlio() {
  local command=("${1/#\~\//$HOME/}") current=$2 help word form='' words=''
  help=$("${command[@]}" --help 2>/dev/null) || return

  # Of what was typed, only the names of subcommands are passed to the program.
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ $form ]]; then
      [[ $word == = ]] || form=
    elif [[ $word == --* ]]; then
      form=$(_fleetlio_value_form "$help" "$word")
    elif _fleetlio_subcommands "$help" | grep -qxF -- "$word"; then
      command+=("$word")
      help=$("${command[@]}" --help 2>/dev/null)
    fi
  done

  if [[ $form =~ \{(.*)\} || $form =~ ^([^=]*\|[^=]*) ]]; then
    words=${BASH_REMATCH[1]//[,|]/ }
  elif [[ ! $form && $current == -* ]]; then
    words=$(_fleetlio_options "$help" | cut -d ' ' -f 1)
  elif [[ ! $form ]]; then
    words=$(_fleetlio_subcommands "$help")
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _fleetlio fleetlio fleetlio-server
