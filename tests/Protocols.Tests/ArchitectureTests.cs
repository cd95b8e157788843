using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using Orleans;

namespace OrleansOverlay.Protocols.Tests;

public sealed class ArchitectureTests
{
    private const string Root = "OrleansOverlay.Protocols";

    private static readonly Assembly Protocols = typeof(Node).Assembly;

    [Fact]
    public void Protocols_knows_no_project_but_the_store_no_socket_and_no_Orleans_runtime()
    {
        var references = Protocols.GetReferencedAssemblies().Select(reference => reference.Name!).ToList();

        Assert.DoesNotContain(references, name => name.StartsWith("Orleans", StringComparison.Ordinal)
            && !name.StartsWith("Orleans.Serialization", StringComparison.Ordinal) && name != "OrleansOverlay.Store");
        Assert.DoesNotContain(references, name => name.StartsWith("System.Net", StringComparison.Ordinal));
    }

    [Fact]
    public void The_store_knows_no_overlay_no_socket_and_no_Orleans_runtime()
    {
        var store = typeof(OrleansOverlay.Protocols.Store.KeyStore).Assembly;
        var others = store.GetReferencedAssemblies().Select(reference => reference.Name!)
            .Where(name => !name.StartsWith("Orleans.Serialization", StringComparison.Ordinal));

        Assert.NotEqual(Protocols, store);
        Assert.DoesNotContain(others, name => name.StartsWith("Orleans", StringComparison.Ordinal));
        Assert.DoesNotContain(others, name => name.StartsWith("System.Net", StringComparison.Ordinal));
    }

    [Fact]
    public void Everything_that_crosses_silos_has_a_serializer()
    {
        Type[] bases = [typeof(Message), typeof(Outcome), typeof(ActorState), typeof(RouteProgress)];

        Assert.Empty(Protocols.GetTypes()
            .Where(type => bases.Any(type.IsSubclassOf) && !type.IsDefined(typeof(GenerateSerializerAttribute), inherit: false))
            .Select(type => type.Name));
    }

    [Fact]
    public void The_folders_of_Protocols_depend_one_way()
    {
        var uses = Sources().SelectMany(Uses).Distinct().ToList();
        Assert.Contains(uses, use => use is { From: $"{Root}.Quorums", To: $"{Root}.Cells.Plane" });

        // What is left when those that depend on nothing, or that nothing depends on, are taken away again and again lies on a cycle.
        while (uses.Find(use => !uses.Exists(next => next.From == use.To) || !uses.Exists(last => last.To == use.From)) is { } loose)
        {
            uses.Remove(loose);
        }

        Assert.Empty(uses);
    }

    /// <summary>Without the list of kinds, which puts all the parts together.</summary>
    private static IEnumerable<string> Sources([CallerFilePath] string here = "") =>
        Directory.EnumerateDirectories(Path.Combine(Path.GetDirectoryName(here)!, "../../src/Protocols"))
            .Where(folder => Path.GetFileName(folder) is not ("bin" or "obj"))
            .SelectMany(folder => Directory.EnumerateFiles(folder, "*.cs", SearchOption.AllDirectories));

    /// <summary>A file uses the namespace round its own, those that it imports, and those whose types it names in full.</summary>
    private static IEnumerable<Use> Uses(string file)
    {
        var code = Regex.Replace(File.ReadAllText(file), "//.*", "");
        var own = Regex.Match(code, "^namespace (.*);", RegexOptions.Multiline).Groups[1].Value;
        var imported = Regex.Matches(code, $@"^using ({Root}[\w.]*);", RegexOptions.Multiline).Select(match => match.Groups[1].Value);
        var named = Regex.Matches(code, @"(?<![\w.])[A-Z]\w*\.[A-Z]\w*").Select(match => Protocols.GetType($"{Root}.{match}")?.Namespace);
        string[] outer = own.Length > Root.Length ? [own[..own.LastIndexOf('.')]] : [];
        return imported.Concat(named.OfType<string>()).Concat(outer)
            .Where(used => used != own && !(own == Root && used == $"{Root}.Dex" && NamesOnlyVertexTypes(code)))
            .Select(used => new Use(own, used));
    }

    // Vertices have grains of their own, so the core may name their types. Members and calls are not names of types.
    private static bool NamesOnlyVertexTypes(string code) => Regex.Matches(code, @"(?<=Dex\.|new )\w+|(?<![\w.])[A-Z]\w*\b(?!\()")
        .All(word => Protocols.GetType($"{Root}.Dex.{word}")?.Name is null or "Vertex" or "VertexState" or "IVertexOwner");

    private sealed record Use(string From, string To);
}
