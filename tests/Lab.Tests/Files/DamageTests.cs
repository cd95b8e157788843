using System.Text;
using OrleansOverlay.Lab.Files;
using OrleansOverlay.Lab.Snapshots;
using static OrleansOverlay.Lab.Tests.Files.EverydayFormTests;
using static OrleansOverlay.Lab.Tests.Files.Samples;

namespace OrleansOverlay.Lab.Tests.Files;

public class DamageTests
{
    private static readonly string[] Splinters =
    [
        "\"", "\"\"", ",", ";", "\t", " ", "\n", "\r", "#", "{", "}", "[",
        "]", ":", "<", ">", "&", "\\", "\\ud800", "\0", "\ufeff", "-", "null",
        "1e400", "79228162514264337593543950335", "2147483647", "0000-00-00", "31/02/2024",
        "9999-12-31T24:00-19:00", "sep=\"\n", "// ", "😀",
    ];

    public static TheoryData<string> FormatNames => [.. Formats.Keys];

    [Theory]
    [MemberData(nameof(FormatNames))]
    public void A_damaged_file_gives_a_value_or_one_clear_line(string format) =>
        AssertSurvives(Formats[format].Text, bytes => Read(format, bytes), seeds: 100);

    [Theory]
    [MemberData(nameof(FormatNames))]
    [Trait("Size", "Sweep")]
    public void A_file_damaged_in_many_more_ways_gives_a_value_or_one_clear_line(string format) =>
        AssertSurvives(Formats[format].Text, bytes => Read(format, bytes));

    [Fact]
    public void Damaged_dates_give_a_value_or_one_clear_line() =>
        AssertSurvives(
            "13/01/2024 10:00:01.5 PM;join;a\n2024-03-01T10:00+00:00;join;b\n1 Mar 2024;fail;a\n", bytes => Events(Bytes(bytes)));

    [Fact]
    public void A_damaged_snapshot_is_refused_or_can_be_exported_in_every_format()
    {
        using var stored = Stored("snapshot-format-1.json").OpenText();
        AssertSurvives(stored.ReadToEnd(), bytes =>
        {
            var snapshot = Snapshot.Read(Bytes(bytes));
            Array.ForEach(Enum.GetValues<ExportFormat>(), format => Export.Write(snapshot, format, Stream.Null));
        });
    }

    [Fact]
    public void Gzip_that_is_cut_short_anywhere_is_refused()
    {
        var packed = Gzip(Encoding.UTF8.GetBytes(string.Concat(Enumerable.Range(0, 50).Select(node => $"{node},join,{node}\n"))));

        Assert.All(Enumerable.Range(2, packed.Length - 2), length => AssertRefused("damaged or cut short", () => Bytes(packed[..length])));
    }

    [Fact]
    public void A_gzip_bomb_is_refused_without_taking_its_memory()
    {
        var member = Gzip(new byte[16 << 20]);
        var bomb = Enumerable.Repeat(member, 65).SelectMany(bytes => bytes).ToArray();
        var before = GC.GetAllocatedBytesForCurrentThread();

        AssertRefused("line 1: this is not utf-8 text", () => Bytes(bomb));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 32 << 20);
    }

    [Fact]
    public void An_endless_line_is_refused() => AssertRefused(
        "line 2: the line is longer",
        () => Events(Text($"0,join,a\n1,join,{new string('x', FileLimits.MaxLineLength)}")), Refusal.TooLarge);

    [Fact]
    public void Deep_nesting_and_huge_tags_are_refused()
    {
        AssertRefused("depth of 64", () => Keys(Text($"{{\"key\": {new string('[', 100_000)}")));
        AssertRefused("nested deeper", () => Edges(Text($"<graphml>{string.Concat(Enumerable.Repeat("<a>", 100_000))}")), Refusal.TooLarge);
        AssertRefused("tag is longer", () => Edges(Text($"<graphml{new string(' ', 100_000)}/>")), Refusal.TooLarge);
    }

    [Fact]
    public void GraphML_expands_no_entities() => AssertRefused(
        "undeclared entity", () => Edges(Text("<!DOCTYPE graphml [<!ENTITY a \"b\">]><graphml><node id=\"&a;\"/></graphml>")));

    [Fact]
    public void A_workbook_is_named_as_one() => AssertRefused("save the sheet as CSV", () => Bytes([0x50, 0x4b, 3, 4, 20, 0]));

    private static void AssertSurvives(string sample, Action<byte[]> read, int seeds = 600)
    {
        var refused = 0;
        for (var seed = 0; seed < seeds; seed++)
        {
            var bytes = Damage(Encoding.UTF8.GetBytes(sample), new Random(seed));
            var error = Xunit.Record.Exception(() => read(bytes));
            var isClear = error is OverlayException { Message: { Length: < 1000 } line }
                && line.StartsWith("sample", StringComparison.Ordinal) && !line.Contains('\n');
            Assert.True(error is null || isClear, $"seed {seed}: {error}");
            refused += error is null ? 0 : 1;
        }

        // Damage that is always fatal, or never, would test little.
        Assert.InRange(refused, 1, seeds - 1);
    }

    private static byte[] Damage(byte[] bytes, Random random)
    {
        for (var blows = random.Next(1, 4); blows > 0; blows--)
        {
            var at = random.Next(bytes.Length + 1);
            var end = Math.Min(bytes.Length, at + random.Next(8));
            var splinter = Encoding.UTF8.GetBytes(Splinters[random.Next(Splinters.Length)]);
            bytes = random.Next(8) switch
            {
                0 => bytes[..at],
                1 => [.. bytes[..at], .. bytes[end..]],
                2 => [.. bytes[..end], .. bytes[at..]],
                3 => [.. bytes[..at], (byte)random.Next(256), .. bytes[at..]],
                4 when blows > 1 => Gzip(bytes),
                var kind => [.. bytes[..at], .. splinter, .. bytes[(kind == 5 ? end : at)..]],
            };
        }

        return bytes;
    }
}
