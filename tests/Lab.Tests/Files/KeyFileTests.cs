using OrleansOverlay.Lab.Files;
using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Lab.Tests.Files.EverydayFormTests;
using static OrleansOverlay.Lab.Tests.Files.Samples;

namespace OrleansOverlay.Lab.Tests.Files;

public class KeyFileTests
{
    [Fact]
    public async Task A_stored_dump_opens_and_is_written_again_with_only_its_marks_added()
    {
        var records = KeyFile.Read(Stored("dump-format-1.jsonl")).Records.ToArray();

        Assert.Equal(["greeting", "città/東京", "bytes"], records.Select(record => record.Key));
        Assert.Equal([[.. "hello, \"world\"\n"u8], [], [0, 255, 128]], records.Select(record => record.Value));
        Assert.Equal(
            Stored("dump-format-1.jsonl").ReadLines(), (await WholeDump(records)).Select(line => line.Split(",\"dump\":")[0] + "}"));
    }

    [Fact]
    public async Task Any_bytes_up_to_the_limit_survive_a_dump_and_a_load()
    {
        var random = new Random(1);
        var entries = Enumerable.Range(0, 300).ToDictionary(
            key => $" #{key}\"\\\n\u2028😀", key => Enumerable.Range(0, key % 9).Select(_ => (byte)random.Next(key)).ToArray());
        entries[new string('k', StoreLimits.MaxKeyBytes)] = [.. Enumerable.Repeat((byte)0x1f, StoreLimits.MaxValueBytes)];
        entries["\uffff\ufffe\ufeff"] = [.. "\uffff\ufffe\ufeff\u0085"u8];

        var dump = await WholeDump([.. entries.Select(entry => new KeyRecord(entry.Key, entry.Value))]);

        var loaded = KeyFile.Read(Text(string.Join('\n', dump))).Records;
        Assert.Equal(entries, loaded.ToDictionary(record => record.Key, record => record.Value));
    }

    [Theory]
    [InlineData("", "")]
    [InlineData("a,1\nb,2", "a=1|b=2")]
    [InlineData("sep=;\na;1,5", "a=1,5")]
    [InlineData("key,value\n a , 1 \nb,", " a = 1 |b=")]
    [InlineData("key,value\na,\"1,\"\"2\"\"\r\n\n# 3\"\n", "a=1,\"2\"\r\n\n# 3")]
    [InlineData("key,value\na,5\" disk", "a=5\" disk")]
    [InlineData("key,value\nkey,value\n%a,1\n//b,2\n\"#c\",3", "key=value|%a=1|//b=2|#c=3")]
    [InlineData("key,value,base64\na,1,\nb,,Mg==", "a=1|b=2")]
    [InlineData("key,value\na,1\nb,2\na,3", "b=2|a=3")]
    [InlineData("{\"key\":7,\"value\":{\"a\": [1]}}\n{\"value\":1.50,\"key\":\"n\"}", "7={\"a\": [1]}|n=1.50")]
    public void Values_are_read_exactly(string text, string expected) => Assert.Equal(expected, Keys(Text(text)));

    [Theory]
    [InlineData("{\"key\":\"a\",\"value\":\"1\"}\n{\"format\":2,\"key\":\"b\",\"value\":\"\"}", "line 2: the format is '2'")]
    [InlineData("{\"key\":\"a\",\"value\":\"1\"}\n{\"key\":\"b\",\"val", "line 2: this is not valid JSON")]
    [InlineData("{\"key\":\"a\",\"value\":\"1\",\"base64\":\"\"}", "has both")]
    [InlineData("{\"key\":\"a\",\"value\":null}", "has no value")]
    [InlineData("{\"key\":\"a\",\"base64\":\"no!\"}", "is not base64")]
    [InlineData("{\"key\":\"\\ud800\",\"value\":\"\"}", "surrogate")]
    [InlineData("key,value\na,1\nb,Smith, John", "line 3: there are 3 cells, but the header has 2")]
    [InlineData("key,value\na,\"1\nb,2", "line 2: a quote is never closed")]
    [InlineData("key,value\na,\"so\" he said", "line 2: a quote is never closed")]
    [InlineData("key,value\na,\"", "line 2: a quote is never closed")]
    [InlineData("key,value\n,1", "line 2: a key cannot be empty")]
    [InlineData("key,data\na,1", "--value-column")]
    [InlineData("key,value\na,1\n#b,2", "line 3: this could be a comment or a row; say which with --comments")]
    public void A_fault_anywhere_refuses_the_file_before_any_key_is_given_out(string text, string expected) =>
        AssertRefused(expected, () => KeyFile.Read(Text(text)));

    [Fact]
    public void Flags_settle_what_a_table_leaves_open()
    {
        Assert.Equal("a=1|#b=2", Keys(Text("key,value\na,1\n#b,2", new ReadOptions { Comments = false })));
        Assert.Equal("a=1", Keys(Text("key,value\na,1\n#b,2", new ReadOptions { Comments = true })));
        Assert.Equal("ann=a@b", Keys(Text("id,name,mail\n1,ann,a@b", Columns(("key", "Name"), ("value", "mail")))));
        Assert.Equal("ann=a@b", Keys(Text("id,name,mail\n1,ann,a@b", Columns(("key", "2"), ("value", "mail")))));
        Assert.Equal("ann=a@b|bo=c", Keys(Text("1,ann,a@b\n2,bo,c", Columns(("key", "2"), ("value", "3")))));
        Assert.Equal("ann=7", Keys(Text("key,2023,2024\nann,6,7", Columns(("value", "2024")))));
    }

    [Fact]
    public void A_key_or_value_past_the_limit_is_refused()
    {
        AssertRefused("line 2", () => Keys(Text($"key,value\n{new string('é', 513)},1")), Refusal.TooLarge);
        AssertRefused("line 2", () => Keys(Text($"key,value\na,{new string('x', StoreLimits.MaxValueBytes + 1)}")), Refusal.TooLarge);
    }

    [Theory]
    [InlineData("1 2 3 4", null)]
    [InlineData("4 2 1 3 a b", null)]
    [InlineData("1 2 3 4 1 2 3 4 own", null)]
    [InlineData("2 4", "2 of the 4 keys of the dump are missing")]
    [InlineData("1 3", "at least 2 of the keys of the dump are missing, its last among them")]
    [InlineData("a b 3 4", "2 of the 4 keys of dump ")]
    public async Task A_dump_that_was_sorted_filtered_or_joined_loads_with_a_note_of_what_is_missing(string lines, string? note)
    {
        var file = Text(await Lines(lines));
        Assert.Equal(lines.Split(' ').Distinct().Count(), KeyFile.Read(file).Count);
        var notes = file.Notes.Where(each => each.Contains("missing", StringComparison.Ordinal));
        Assert.Equal(note is null ? [] : [true], notes.Select(each => each.Contains(note ?? "", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData("1", "line 1: the dump stops after key 1")]
    [InlineData("1 2 3", "line 3: the dump stops after key 3")]
    [InlineData("1 2 a b", "line 2: the dump stops after key 2")]
    public async Task A_dump_that_was_cut_at_the_end_of_a_line_is_refused_unless_a_part_is_meant(string lines, string refusal)
    {
        var text = await Lines(lines);
        AssertRefused(refusal, () => KeyFile.Read(Text(text)));
        Assert.Equal(lines.Split(' ').Length, KeyFile.Read(Text(text, new ReadOptions { Partial = true })).Count);
    }

    [Fact]
    public async Task Deadlines_survive_a_dump_and_a_users_own_field_is_not_taken_for_one()
    {
        var deadline = new DateTimeOffset(2031, 2, 3, 4, 5, 6, 789, TimeSpan.FromHours(2));
        var lines = await WholeDump(new KeyRecord("a", [1], deadline), new KeyRecord("b", [2]));
        var file = Text(string.Join('\n', [.. lines, """{"key":"card","value":"1","expires":"01/20","dump":{"of":"core"}}"""]));

        Assert.Equal([deadline, null, null], KeyFile.Read(file).Records.Select(record => record.Expires));
        Assert.Contains("'expires' is passed over", Assert.Single(file.Notes), StringComparison.Ordinal);
        AssertRefused("'soon' is not a time", () => KeyFile.Read(Text("""{"format":1,"key":"a","value":"","expires":"soon"}""")));
    }

    /// <summary>Picks lines by their keys from a dump of 1 to 4, a dump of a and b, and one written by hand.</summary>
    private static async Task<string> Lines(string keys)
    {
        string[] all =
        [
            .. await WholeDump([.. "1234".Select(key => new KeyRecord($"{key}", []))]),
            .. await WholeDump(new KeyRecord("a", []), new KeyRecord("b", [])),
            """{"key":"own","value":""}""",
        ];
        return string.Join('\n', keys.Split(' ').Select(key => all.Single(line => line.Contains($"\"{key}\"", StringComparison.Ordinal))));
    }

    private static async Task<string[]> WholeDump(params KeyRecord[] records)
    {
        var output = new MemoryStream();
        await DumpWriter.WriteAll(output, records.ToAsyncEnumerable(), TestContext.Current.CancellationToken);
        return System.Text.Encoding.UTF8.GetString(output.ToArray()).TrimEnd().Split('\n');
    }
}
