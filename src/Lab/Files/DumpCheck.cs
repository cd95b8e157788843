using System.Globalization;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Lab.Files;

/// <summary>
/// Finds what is missing from the dumps in a file. Each record is marked with its dump's id and its own number, and the last says that
/// it is. A dump that has all its records up to some number, and not its last, was cut. One with gaps was filtered.
/// </summary>
internal sealed partial class DumpCheck(UserFile file)
{
    private readonly Dictionary<string, Dump> dumps = [];

    public static string Mark(string dump, long number, bool isLast) => isLast ? $"{dump}:{number}:end" : $"{dump}:{number}";

    /// <param name="mark">Whatever the record has in that field. Another program's may mean something else, and is passed over.</param>
    public void See(int line, string? mark)
    {
        if (mark is not null && MarkPattern().Match(mark) is { Success: true, Groups: var parts })
        {
            var dump = dumps.TryGetValue(parts["id"].Value, out var known) ? known : dumps[parts["id"].Value] = new Dump();
            dump.Numbers.Add(long.Parse(parts["number"].ValueSpan, CultureInfo.InvariantCulture));
            (dump.LastLine, dump.HasEnd) = (line, dump.HasEnd || parts["end"].Success);
        }
    }

    /// <summary>Refuses a dump that was cut, unless a part is meant, and notes whatever else is missing.</summary>
    public void Conclude()
    {
        foreach (var (id, dump) in dumps)
        {
            var (present, highest) = (dump.Numbers.Count, dump.Numbers.Max());
            if (!dump.HasEnd && present == highest && !file.Options.Partial)
            {
                throw file.Error(
                    dump.LastLine,
                    $"the dump stops after key {present:#,0}, before its end, so it was cut short; if only a part is meant, add --partial");
            }

            if (!dump.HasEnd || present < highest)
            {
                var which = dumps.Count == 1 ? "the dump" : $"dump {id}";
                file.Note(dump.HasEnd
                    ? $"{highest - present:#,0} of the {highest:#,0} keys of {which} are missing"
                    : $"at least {highest + 1 - present:#,0} of the keys of {which} are missing, its last among them");
            }
        }
    }

    [GeneratedRegex(@"^(?<id>[0-9a-f]{8}):(?<number>[1-9][0-9]{0,14})(?<end>:end)?\z")]
    private static partial Regex MarkPattern();

    private sealed class Dump
    {
        public HashSet<long> Numbers { get; } = [];

        public int LastLine { get; set; }

        public bool HasEnd { get; set; }
    }
}
