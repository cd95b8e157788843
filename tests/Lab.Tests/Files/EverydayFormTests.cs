using System.Text;
using OrleansOverlay.Lab.Adoption;
using OrleansOverlay.Lab.Files;
using OrleansOverlay.Lab.Traces;
using static OrleansOverlay.Lab.Tests.Files.Samples;

namespace OrleansOverlay.Lab.Tests.Files;

/// <summary>Every format, saved in every ordinary way, reads as the clean file does.</summary>
public class EverydayFormTests
{
    private const string Played = "1 Join Zoë|2 Join b|3 Crash Zoë";

    private static readonly Dictionary<string, Func<string, byte[]>> Savings = new()
    {
        ["UTF-8"] = Encoding.UTF8.GetBytes,
        ["UTF-8 with a mark"] = text => Encoding.UTF8.GetBytes($"\ufeff{text}"),
        ["UTF-16 with a mark"] = text => Encoding.Unicode.GetBytes($"\ufeff{text}"),
        ["big-endian UTF-16 with a mark"] = text => Encoding.BigEndianUnicode.GetBytes($"\ufeff{text}"),
        ["CRLF"] = text => Encoding.UTF8.GetBytes(text.Replace("\n", "\r\n")),
        ["CR"] = text => Encoding.UTF8.GetBytes(text.Replace('\n', '\r')),
        ["no last line end"] = text => Encoding.UTF8.GetBytes(text.TrimEnd()),
        ["empty lines"] = text => Encoding.UTF8.GetBytes(text.Replace("\n", "\n\n  \n")),
        ["gzip"] = text => Gzip(Encoding.Unicode.GetBytes($"\ufeff{text}")),
        ["gzip in two members"] = text => [.. Gzip(Encoding.UTF8.GetBytes(text[..9])), .. Gzip(Encoding.UTF8.GetBytes(text[9..]))],
    };

    private static readonly Dictionary<string, Func<string, string>> Typings = new()
    {
        ["semicolons"] = text => text.Replace(',', ';'),
        ["tabs"] = text => text.Replace(',', '\t'),
        ["spaces"] = text => text.Replace(",", "   "),
        ["padding"] = text => text.Replace(",", " , "),
        ["quotes"] = text => string.Concat(Rows(text).Select(row => $"\"{row.Replace(",", "\",\"")}\"\n")),
        ["padded quotes"] = text => string.Concat(Rows(text).Select(row => $" \"{row.Replace(",", "\" , \"")}\" \n")),
        ["a title with quotes"] = text => $"\"Churn\" in our lab\n{text}",
        ["Excel's hint"] = text => $"sep=;\n{text.Replace(',', ';')}",
        ["a title"] = text => $"Exported from our lab\n\n{text}",
        ["a title in a sheet"] = text => $"Exported from our lab,,\n,,\n{text},,\n",
        ["comments"] = text => $"# made by hand, \"quickly\n{text}# the end\n",
        ["an extra column"] = text => string.Concat(Rows(text).Select(row => $"{row},remark\n")),
        ["trailing separators"] = text => text.Replace("\n", ",\n"),
        ["a shouting header"] = text => $"{Rows(text)[0].ToUpperInvariant()}\n{string.Join('\n', Rows(text)[1..])}",
        ["a commented header"] = text => $"# {Reversed(text)}",
        ["another order"] = Reversed,
    };

    internal static Dictionary<string, (string Text, Func<UserFile, string> Read, string Expected)> Formats { get; } = new()
    {
        ["event table"] = ("time,event,node\n1,join,Zoë\n2,join,b\n3,crash,Zoë\n", Events, Played),
        ["edge table"] = ("source,target\nZoë,b\nb,c\n", Edges, "Zoë b|b c"),
        ["key table"] = ("key,value\nZoë,1€\nb,2\n", Keys, "Zoë=1€|b=2"),
        ["outage table"] = ("node,start,end\nZoë,1,3\nb,2,4\n", Events, "1 Crash Zoë|2 Crash b|3 Join Zoë|4 Join b"),
        ["bare events"] = ("1,add,Zoë\n2,up,b\n3,down,Zoë\n", Events, Played),
        ["bare edges"] = ("Zoë b\nb c\n", Edges, "Zoë b|b c"),
        ["avt"] = ("Zoë\t1\t 1 3\nb\t1\t 2 4\n", Events, $"{Played}|4 Crash b"),
        ["JSON"] = (
            """
            [
              {"node_id": "Zoë", "event_time": 1, "event_type": "fault_end", "why": {"a": ["}"]}},
              {"node_id": "b", "event_time": 2, "event_type": "fault_end"},
              {"node_id": "Zoë", "event_time": "3", "event_type": "fault_start"}
            ]
            """,
            Events,
            Played),
        ["JSON Lines"] = (
            "{\"format\":1,\"key\":\"Zoë\",\"value\":\"\\\"1€\\\\\"}\n{\"key\":\"b\",\"base64\":\"Mg==\"}\n", Keys, "Zoë=\"1€\\|b=2"),
        ["GraphML"] = (
            """
            <?xml version="1.0" encoding="UTF-8"?>
            <graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="directed">
              <node id="Zoë"/><edge source="Zoë" target="b"/><edge source="c" target="b"/>
            </graph></graphml>
            """,
            Edges,
            "Zoë b|b c"),
    };

    public static MatrixTheoryData<string, string> SavedFormats => new(Formats.Keys, Savings.Keys);

    public static MatrixTheoryData<string, string> TypedTables =>
        new(Formats.Keys.Where(name => name.EndsWith("table", StringComparison.Ordinal)), Typings.Keys);

    [Theory]
    [MemberData(nameof(SavedFormats))]
    public void How_a_file_was_saved_changes_nothing(string format, string saving) =>
        Assert.Equal(Formats[format].Expected, Read(format, Savings[saving](Formats[format].Text)));

    [Theory]
    [MemberData(nameof(TypedTables))]
    public void How_a_table_was_typed_changes_nothing(string format, string typing) =>
        Assert.Equal(Formats[format].Expected, Read(format, Encoding.UTF8.GetBytes(Typings[typing](Formats[format].Text))));

    [Theory]
    [InlineData("windows-1250", "Łódź")]
    [InlineData("windows-1251", "Привет")]
    [InlineData("windows-1252", "Zoë")]
    [InlineData("shift_jis", "漢迷表アィケス")]
    [InlineData("latin1", "René")]
    public void A_code_page_is_never_guessed(string name, string node)
    {
        var encoding = CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.Latin1;
        var bytes = encoding.GetBytes($"0,join,a\r1,join,{node}\r");

        AssertRefused("line 2: this is not utf-8 text; name its encoding, as in --encoding windows-1252", () => Bytes(bytes));
        Assert.Equal($"0 Join a|1 Join {node}", Events(Bytes(bytes, new ReadOptions { Encoding = name })));
    }

    [Fact]
    public void UTF_16_without_a_mark_needs_its_name()
    {
        var bytes = Encoding.Unicode.GetBytes("0,join,Zoë");

        AssertRefused("--encoding utf-16", () => Bytes(bytes));
        Assert.Equal("0 Join Zoë", Events(Bytes(bytes, new ReadOptions { Encoding = "utf-16" })));
        AssertRefused("'klingon' is not an encoding", () => Bytes(bytes, new ReadOptions { Encoding = "klingon" }));
    }

    [Fact]
    public void A_byte_order_mark_does_not_excuse_a_stray_byte() =>
        AssertRefused("line 2", () => Bytes([.. "\ufeff0,join,Zoë\r\n1,join,Ren"u8, 0xe9]));

    internal static string Read(string format, byte[] bytes) =>
        Formats[format].Read(Bytes(bytes, format == "outage table" ? Columns(("down", "start"), ("up", "end")) : null));

    internal static string Events(UserFile file) =>
        string.Join('|', Trace.Read(file).Events.Select(each => $"{each.Time:0.#########} {each.Change.Kind} {each.Change.Node}"));

    internal static string Keys(UserFile file) =>
        string.Join('|', KeyFile.Read(file).Records.Select(entry => $"{entry.Key}={Encoding.UTF8.GetString(entry.Value)}"));

    internal static string Edges(UserFile file)
    {
        var contacts = Contacts.Read(file);
        return string.Join('|', contacts.Graph.Edges.Select(edge => $"{contacts.Names[edge.From]} {contacts.Names[edge.To]}"));
    }

    private static string[] Rows(string text) => text.TrimEnd().Split('\n');

    private static string Reversed(string text) =>
        string.Concat(Rows(text).Select(row => $"{string.Join(',', row.Split(',').Reverse())}\n"));
}
