using OrleansOverlay.Lab.Files;
using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Lab.Tests.Files.EverydayFormTests;
using static OrleansOverlay.Lab.Tests.Files.Samples;

namespace OrleansOverlay.Lab.Tests.Files;

public class KeyFileTests
{
    [Fact]
    public void A_stored_dump_opens_and_is_written_again_byte_for_byte()
    {
        var entries = KeyFile.Read(Stored("dump-format-1.jsonl")).Entries.ToList();

        Assert.Equal(["greeting", "città/東京", "bytes"], entries.Select(entry => entry.Key));
        Assert.Equal([[.. "hello, \"world\"\n"u8], [], [0, 255, 128]], entries.Select(entry => entry.Value));
        Assert.Equal(Stored("dump-format-1.jsonl").OpenText().ReadToEnd(), Bytes(Dump(entries)).OpenText().ReadToEnd());
    }

    [Fact]
    public void Any_bytes_up_to_the_limit_survive_a_dump_and_a_load()
    {
        var random = new Random(1);
        var entries = Enumerable.Range(0, 300).ToDictionary(
            key => $" #{key}\"\\\n\u2028😀", key => Enumerable.Range(0, key % 9).Select(_ => (byte)random.Next(key)).ToArray());
        entries[new string('k', StoreLimits.MaxKeyBytes)] = [.. Enumerable.Repeat((byte)0x1f, StoreLimits.MaxValueBytes)];

        Assert.Equal(entries, KeyFile.Read(Bytes(Dump(entries))).Entries.ToDictionary());
    }

    [Theory]
    [InlineData("", "")]
    [InlineData("a,1\nb,2", "a=1|b=2")]
    [InlineData("sep=;\na;1,5", "a=1,5")]
    [InlineData("key,value\n a , 1 \nb,", " a = 1 |b=")]
    [InlineData("key,value\na,\"1,\"\"2\"\"\r\n\n# 3\"\n", "a=1,\"2\"\r\n\n# 3")]
    [InlineData("key,value\na,5\" disk\nb,\"so\" he said", "a=5\" disk|b=\"so\" he said")]
    [InlineData("key,value\nkey,value\n%a,1\n//b,2\n\"#c\",3", "key=value|%a=1|//b=2|#c=3")]
    [InlineData("key,value,base64\na,1,\nb,,Mg==", "a=1|b=2")]
    [InlineData("key,value\na,1\nb,2\na,3", "b=2|a=3")]
    [InlineData("{\"key\":7,\"value\":{\"a\": [1]}}\n{\"value\":1.50,\"key\":\"n\"}", "7={\"a\": [1]}|n=1.50")]
    public void Values_are_read_exactly(string text, string expected) => Assert.Equal(expected, Keys(Text(text)));

    [Theory]
    [InlineData("{\"key\":\"a\",\"value\":\"1\"}\n{\"format\":2,\"key\":\"b\",\"value\":\"\"}", "line 2: the format is '2'")]
    [InlineData("{\"key\":\"a\",\"value\":\"1\"}\n{\"key\":\"b\",\"val", "line 2: a JSON string is never closed")]
    [InlineData("{\"key\":\"a\",\"value\":\"1\",\"base64\":\"\"}", "has both")]
    [InlineData("{\"key\":\"a\",\"value\":null}", "has no value")]
    [InlineData("{\"key\":\"a\",\"base64\":\"no!\"}", "is not base64")]
    [InlineData("{\"key\":\"\\ud800\",\"value\":\"\"}", "surrogate")]
    [InlineData("key,value\na,1\nb,Smith, John", "line 3: there are 3 cells, but the header has 2")]
    [InlineData("key,value\na,\"1\nb,2", "line 2: a quote is never closed")]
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
    }

    [Fact]
    public void A_key_or_value_past_the_limit_is_refused()
    {
        AssertRefused("line 2", () => Keys(Text($"key,value\n{new string('é', 513)},1")), Refusal.TooLarge);
        AssertRefused("line 2", () => Keys(Text($"key,value\na,{new string('x', StoreLimits.MaxValueBytes + 1)}")), Refusal.TooLarge);
    }

    private static byte[] Dump(IEnumerable<KeyValuePair<string, byte[]>> entries)
    {
        var output = new MemoryStream();
        var writer = new DumpWriter(output);
        entries.ToList().ForEach(entry => writer.Write(entry.Key, entry.Value));
        return output.ToArray();
    }
}
